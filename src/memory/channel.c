#include "memory/channel.h"

/* The controller turns to writes when 52 wait, and back when 12 are left. */
enum {
    BATCH_ACCESSES = 52 - 12,
    BUS_TURN_CLOCKS = 2 /* the data bus rests for so long between a read and a write */
};

void sm_channel_reset(sm_channel *channel, const sm_device *device)
{
    sm_calendar bus = channel->bus;
    sm_calendar_clear(&bus);
    for (int64_t i = 0; i < device->groups * device->banks; i++) {
        channel->banks[i] = (sm_bank){.row = -1};
    }
    for (size_t i = 0; i < SM_COUNT(channel->queues); i++) {
        channel->queues[i].count = 0;
        channel->queues[i].accesses = 0;
    }
    channel->bus = bus;
    channel->entered = channel->activate_quarters = channel->commands = channel->busy_until = 0;
    channel->unpaid_writes = BATCH_ACCESSES;
    channel->last_was_read = false;
}

/* The first time from `at` on at which the queue has a free place. A run's accesses leave it one
 * by one, `gap` apart. */
static int64_t wait_for_room(sm_dram_queue *queue, int64_t at, int64_t gap)
{
    for (; queue->count > 0;
         queue->first = (queue->first + 1) % SM_QUEUE_ACCESSES, queue->count--) {
        const int64_t end = queue->runs[queue->first].end;
        const int64_t others = queue->accesses - queue->runs[queue->first].accesses;
        if (queue->accesses >= SM_QUEUE_ACCESSES) {
            at = sm_max(at, end - sm_max(0, SM_QUEUE_ACCESSES - 1 - others) * gap);
        }
        if (end > at) {
            break;
        }
        queue->accesses = others;
    }
    return at;
}

static void enqueue(sm_dram_queue *queue, int64_t end, int64_t accesses)
{
    uint32_t place = queue->first + queue->count++;
    for (; place > queue->first && queue->runs[(place - 1) % SM_QUEUE_ACCESSES].end > end;
         place--) {
        queue->runs[place % SM_QUEUE_ACCESSES] = queue->runs[(place - 1) % SM_QUEUE_ACCESSES];
    }
    queue->runs[place % SM_QUEUE_ACCESSES].end = end;
    queue->runs[place % SM_QUEUE_ACCESSES].accesses = accesses;
    queue->accesses += accesses;
}

static int64_t next_refresh(sm_refreshes refreshes, int64_t at)
{
    return at < refreshes.first ? refreshes.first
                                : at + refreshes.period - (at - refreshes.first) % refreshes.period;
}

/* Opens the run's row in a bank unless it is open, and returns when the bank takes an access. */
static int64_t prepare(sm_channel *channel, const sm_device *device, sm_refreshes refreshes,
                       sm_bank *bank, const sm_dram_run *run, sm_memory_counts *counts)
{
    if (bank->row == run->row && channel->entered >= bank->open_until) {
        /* A refresh has closed it. A busy channel has paid to open it again with the refresh. */
        bank->open_until = next_refresh(refreshes, channel->entered);
        bank->activated =
            channel->entered < channel->busy_until ? bank->activated : channel->entered;
        counts->activates++;
    } else if (bank->row != run->row) {
        int64_t at = channel->entered;
        if (bank->row >= 0) {
            const int64_t precharge =
                at < bank->open_until ? sm_max(at, bank->may_close) : bank->may_close;
            at = sm_max(at, sm_max(precharge + device->rp, bank->activated + device->rc));
        }
        const int64_t slot = sm_max(channel->activate_quarters, 4 * channel->entered);
        channel->activate_quarters = slot + sm_device_activate_quarters(device);
        channel->commands += device->miss_commands - 1;
        at = sm_max(at, slot / 4);
        *bank = (sm_bank){.row = run->row,
                          .open_until = next_refresh(refreshes, at),
                          .activated = at,
                          .may_close = at + device->ras};
        counts->activates++;
    }
    return sm_max(channel->entered,
                  bank->activated + (run->write ? device->rcd_write : device->rcd_read));
}

/* The clocks that the bus loses in turning to a write and back, if this run pays for that. Only the
 * queue that is being served may open rows, so one opening is not hidden. */
static int64_t turnaround_clocks(sm_channel *channel, const sm_device *device,
                                 const sm_dram_run *run)
{
    const bool pays =
        run->write && channel->last_was_read && channel->unpaid_writes >= BATCH_ACCESSES;
    channel->last_was_read = !run->write;
    channel->unpaid_writes = (pays ? 0 : channel->unpaid_writes) +
                             (run->write ? run->accesses[0] + run->accesses[1] : 0);
    return pays ? device->cl + BUS_TURN_CLOCKS + (device->wtr_s + device->wtr_l) / 2 +
                      device->rcd_write
                : 0;
}

int64_t sm_channel_serve(sm_channel *channel, const sm_device *device, sm_refreshes refreshes,
                         int64_t issue, const sm_dram_run *run, sm_memory_counts *counts)
{
    const int64_t accesses = run->accesses[0] + run->accesses[1];
    const int32_t bank_count = run->accesses[1] > 0 ? 2 : 1;
    sm_dram_queue *queue = &channel->queues[run->write];
    channel->entered = wait_for_room(queue, sm_max(issue, channel->entered), device->bl);
    channel->commands = sm_max(channel->commands, channel->entered) + accesses;

    int64_t ready = 0;
    for (int32_t i = 0; i < bank_count; i++) { /* the second bank is not needed at once */
        sm_bank *bank = &channel->banks[run->banks[i]];
        ready = sm_max(ready,
                       prepare(channel, device, refreshes, bank, run, counts) - i * device->ccd_l);
    }
    const int64_t turn = turnaround_clocks(channel, device, run);
    int64_t end =
        sm_calendar_reserve(&channel->bus, channel->entered, ready, accesses * device->bl + turn);
    if (end < 0) {
        return -1;
    }
    const int64_t busier = sm_max(run->accesses[0], run->accesses[1]);
    end = sm_max(end, ready + (busier - 1) * device->ccd_l + device->bl);
    end = sm_max(end, channel->commands);

    const int64_t may_close =
        end + (run->write ? device->cwl + device->wr : device->rtp - device->bl);
    for (int32_t i = 0; i < bank_count; i++) {
        sm_bank *bank = &channel->banks[run->banks[i]];
        bank->may_close = sm_max(bank->may_close, may_close);
    }
    enqueue(queue, end, accesses);
    counts->accesses[run->write] += accesses;
    counts->turnaround_clocks += turn;
    counts->busy_clocks += sm_max(0, end - sm_max(issue, channel->busy_until));
    channel->busy_until = sm_max(channel->busy_until, end);
    return end;
}
