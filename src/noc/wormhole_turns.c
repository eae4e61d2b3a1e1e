#include "noc/wormhole_turns.h"

typedef struct {
    sm_transfer transfer;
    sm_pass pass;
    int32_t index;    /* of the pass */
    int32_t requests; /* of the pass, that have not ended */
} collective;

static collective *collective_at(const sm_turns *turns, uint32_t id)
{
    return (collective *)turns->collectives.records + id;
}

bool sm_turns_init(sm_turns *turns, const sm_settings *settings, sm_axi *axi)
{
    const sm_mesh mesh = sm_mesh_of(settings);
    *turns = (sm_turns){.settings = settings,
                        .axi = axi,
                        .claims = calloc((size_t)mesh.rows * (size_t)mesh.cols, sizeof(sm_claim))};
    return turns->claims != NULL;
}

void sm_turns_free(sm_turns *turns)
{
    free(turns->claims);
    sm_records_free(&turns->collectives);
}

/* Adds `change` to the claims of a pass along a line, and tells whether no other pass has any. */
static bool claim(const sm_turns *turns, sm_pass pass, int32_t change)
{
    const int32_t cols = sm_mesh_cols(turns->settings);
    const int32_t stride = pass.set.row_mask != 0 ? cols : 1;
    const int32_t length = (pass.set.row_mask + pass.set.col_mask) * stride;
    for (int32_t copy = 0; copy < pass.copies; copy++, pass.hub += cols, pass.set.first += cols) {
        const int64_t last = sm_max(pass.hub, pass.set.first + length);
        for (int64_t at = sm_min(pass.hub, pass.set.first); at <= last; at += stride) {
            sm_claim *held = &turns->claims[at];
            if (held->count > 0 && (held->hub != pass.hub || !sm_set_equal(held->set, pass.set))) {
                return false;
            }
            *held = (sm_claim){held->count + change, pass.hub, pass.set};
        }
    }
    return true;
}

/* The requests of one copy of a pass: the hub's, or else one from each member. */
static sm_status submit_copy(const sm_turns *turns, uint32_t id, const sm_pass *pass, sm_cycles now,
                             sm_error *error)
{
    static const sm_packet_kind KINDS[] = {[SM_WRITE] = SM_PACKET_UNICAST,
                                           [SM_MULTICAST] = SM_PACKET_MULTICAST,
                                           [SM_REDUCE] = SM_PACKET_SUM,
                                           [SM_BARRIER] = SM_PACKET_JOIN};
    collective *job = collective_at(turns, id);
    const sm_settings *settings = turns->settings;
    const bool inwards = pass->kind == SM_REDUCE || pass->kind == SM_BARRIER;
    sm_axi_request request = {.issue = now,
                              .latency = settings->cluster_latency_cycles,
                              .extent = pass->kind == SM_BARRIER ? (sm_extent){.bytes = 1}
                                                                 : job->transfer.extent,
                              .tag = SM_PASS_TAG + id,
                              .burst_beats = (int32_t)sm_burst_beats(settings),
                              .requester = pass->hub,
                              .target = inwards ? pass->hub : pass->set.first,
                              .kind = KINDS[pass->kind],
                              .set = pass->set,
                              .write = true};
    for (int32_t row = 0; row <= (inwards ? pass->set.row_mask : 0); row++) {
        for (int32_t col = 0; col <= (inwards ? pass->set.col_mask : 0); col++) {
            if (inwards) {
                request.requester = pass->set.first + row * sm_mesh_cols(settings) + col;
            }
            job->requests++;
            SM_TRY(sm_axi_submit(turns->axi, &request, error));
        }
    }
    return SM_OK;
}

static sm_status submit(const sm_turns *turns, uint32_t id, sm_cycles now, sm_error *error)
{
    sm_pass pass = collective_at(turns, id)->pass;
    for (int32_t copy = 0; copy < pass.copies; copy++) {
        SM_TRY(submit_copy(turns, id, &pass, now, error));
        pass.hub += sm_mesh_cols(turns->settings);
        pass.set.first += sm_mesh_cols(turns->settings);
    }
    return SM_OK;
}

static bool is_peer(const sm_pass *pass, const sm_pass *turn)
{
    return pass->kind == turn->kind && pass->course == turn->course &&
           (pass->course != SM_COURSE_ANY ||
            (pass->hub == turn->hub && sm_set_equal(pass->set, turn->set)));
}

static bool is_open(const sm_turns *turns, sm_cycles now)
{
    return turns->rivals == 0 || now <= turns->last_entry;
}

/* Runs a collective's pass if it may, and otherwise has it wait. A turn takes latecomers for half
 * of its first pass, so that rows that start a little apart still share one. */
static sm_status run_or_wait(sm_turns *turns, uint32_t id, sm_cycles now, sm_error *error)
{
    const collective *job = collective_at(turns, id);
    const sm_pass *pass = &job->pass;
    if (pass->kind == SM_WRITE) {
        return submit(turns, id, now, error);
    }
    if (turns->running == 0) {
        turns->turn = *pass;
        turns->last_entry =
            sm_add_sat(now, sm_pass_cost(turns->settings, pass, &job->transfer.extent).cycles / 2);
    }
    const bool peer = is_peer(pass, &turns->turn);
    const bool alone = pass->course == SM_COURSE_ANY;
    if (peer && is_open(turns, now) && (alone || claim(turns, *pass, 0))) {
        turns->running++;
        if (!alone) {
            claim(turns, *pass, 1);
        }
        return submit(turns, id, now, error);
    }
    ++*(peer ? &turns->peers : &turns->rivals);
    sm_records_enqueue(&turns->collectives, &turns->waiting, id);
    return SM_OK;
}

/* A pass has ended, and those that wait try again, the oldest first. */
static sm_status end_pass(sm_turns *turns, const sm_pass *pass, sm_cycles now, sm_error *error)
{
    if (pass->course != SM_COURSE_ANY) {
        claim(turns, *pass, -1);
    }
    if (--turns->running > 0 && (turns->peers == 0 || !is_open(turns, now))) {
        return SM_OK;
    }
    sm_record_queue waited = turns->waiting;
    turns->waiting = (sm_record_queue){0};
    turns->rivals = 0;
    turns->peers = 0;
    while (waited.first != 0) {
        SM_TRY(run_or_wait(turns, sm_records_dequeue(&turns->collectives, &waited), now, error));
    }
    return SM_OK;
}

sm_status sm_turns_start(sm_turns *turns, sm_cycles now, const sm_transfer *transfer,
                         sm_cycles *end, sm_error *error)
{
    collective job = {.transfer = *transfer};
    *end = now;
    if (!sm_collective_pass(sm_mesh_of(turns->settings), transfer, 0, &job.pass)) {
        return SM_OK;
    }
    const uint32_t id = sm_records_take(&turns->collectives, sizeof job);
    if (id == 0) {
        return SM_NO_MEMORY(error);
    }
    *collective_at(turns, id) = job;
    *end = SM_NEVER;
    return run_or_wait(turns, id, now, error);
}

sm_status sm_turns_note(sm_turns *turns, const sm_axi_ending *ending, bool *ended,
                        sm_completion *completion, sm_error *error)
{
    const uint32_t id = (uint32_t)(ending->tag - SM_PASS_TAG);
    collective *job = collective_at(turns, id);
    *ended = false;
    if (--job->requests > 0) {
        return SM_OK;
    }
    if (job->pass.kind != SM_WRITE) {
        SM_TRY(end_pass(turns, &job->pass, ending->done + 1, error));
    }
    if (sm_collective_pass(sm_mesh_of(turns->settings), &job->transfer, ++job->index, &job->pass)) {
        return run_or_wait(turns, id, ending->done + 1, error);
    }
    *ended = true;
    *completion = (sm_completion){ending->done, job->transfer.tag};
    sm_records_give(&turns->collectives, id);
    return SM_OK;
}
