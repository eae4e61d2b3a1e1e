#include "dataflow/rig.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "check/datapath.h"
#include "numerics/bf16.h"

typedef struct {
    const sm_step *step;
    sm_datapath datapath;
    tally tally;
    bool *working;
} watcher;

void rig_open(rig *r, const char *settings)
{
    *r = (rig){.config = config_of(NULL, settings)};
    sm_error error;
    if (sm_topology_init(&r->topology, &r->config.settings, &error) != SM_OK) {
        fail_msg("%s", error.message);
    }
    r->machine = sm_machine_of(&r->config.settings, &r->topology);
    assert_int_equal(sm_graph_start(&r->graph, NULL), SM_OK);
}

void rig_close(rig *r)
{
    sm_graph_free(&r->graph);
    sm_topology_free(&r->topology);
}

sm_operand rig_input(rig *r, int64_t rows, int64_t cols)
{
    return sm_graph_tensor(&r->graph, "in", SM_TENSOR_INPUT, rows, cols);
}

sm_operand rig_output(rig *r, int64_t rows, int64_t cols)
{
    return sm_graph_tensor(&r->graph, "out", SM_TENSOR_OUTPUT, rows, cols);
}

sm_operator *rig_matmul(rig *r, int64_t rows, int64_t cols, int64_t depth)
{
    const sm_operand in = rig_input(r, rows, depth);
    return sm_graph_matmul(&r->graph, "op", in, rig_output(r, rows, cols));
}

void rig_place(rig *r)
{
    sm_graph_end_block(&r->graph, "", 1);
    assert_int_equal(sm_graph_finish(&r->graph, NULL), SM_OK);
    r->step =
        (sm_step){.machine = &r->machine, .op = r->graph.operators[r->graph.operator_count - 1]};
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        r->step.places[slot] = sm_place_in_dram(&r->graph, r->step.op.operands[slot]);
    }
}

void rig_keep(rig *r, sm_slot slot)
{
    sm_step *step = &r->step;
    if (step->places[slot].resident) {
        return;
    }
    for (sm_slot each = 0; each < SM_SLOT_COUNT; each++) {
        if (sm_has(&step->op, each) && step->places[each].tensor == step->places[slot].tensor) {
            step->places[each].resident = true;
            step->places[each].address = step->resident_bytes;
        }
    }
    step->resident_bytes +=
        sm_block_bytes(step->places[slot].rows, step->places[slot].cols, r->machine.mesh);
}

bool rig_turn_knobs(rig *r, const char *knobs)
{
    const sm_dataflow *dataflow = sm_dataflow_of(&r->step.op);
    char text[512];
    (void)snprintf(text, sizeof text, " %s", knobs);
    for (int32_t knob = 0; knob < dataflow->knob_count; knob++) {
        sm_options options = {0};
        dataflow->options(&r->step, knob, &options);
        char key[32];
        (void)snprintf(key, sizeof key, " %s=", dataflow->knobs[knob].name);
        const char *given = strstr(text, key);
        const int64_t value =
            given != NULL ? strtol(given + strlen(key), NULL, 10) : options.values[0];
        if (value > options.most && dataflow->knobs[knob].kind != SM_KNOB_SIZE) {
            return false;
        }
        r->step.knobs[knob] = sm_min(value, options.most);
    }
    sm_program program = {0};
    sm_step_program(&r->step, &program);
    return program.tcdm.end_bytes <= r->machine.tcdm_bytes;
}

static bool count(void *context, int32_t cluster, sm_task *task)
{
    watcher *w = context;
    w->tally.working_clusters += !w->working[cluster];
    w->working[cluster] = true;
    w->tally.kernel_tasks[task->kernel]++;
    if (task->kind == SM_TASK_COMPUTE) {
        w->tally.kernel_cycles[task->kernel] += task->cycles;
        w->tally.port_beats += task->unit == SM_UNIT_REDMULE ? task->port_beats : 0;
        return true;
    }
    w->tally.copied_runs += task->kind == SM_TASK_COPY ? task->views[1].rows : 0;
    w->tally.kind_bytes[task->kind] += task->views[0].bytes;
    for (sm_slot slot = 0; task->kind == SM_TASK_LOAD && slot < SM_SLOT_COUNT; slot++) {
        if (sm_has(&w->step->op, slot) && task->place->tensor == w->step->places[slot].tensor) {
            w->tally.loaded_bytes[slot] += task->views[0].bytes;
        }
    }
    return true;
}

static void begin(void *context, int32_t cluster, const sm_task *task)
{
    sm_datapath_begin(&((watcher *)context)->datapath, cluster, task);
}

static void end(void *context, int32_t cluster, const sm_task *task, const sm_task *send)
{
    sm_datapath_end(&((watcher *)context)->datapath, cluster, task, send);
}

static void merge(void *context, int32_t root, const sm_task *result, int32_t member,
                  const sm_task *operand)
{
    sm_datapath_merge(&((watcher *)context)->datapath, root, result, member, operand);
}

/* Writes the resident operands' values into their blocks. */
static void fill_blocks(const rig *r, const sm_datapath *d)
{
    for (sm_slot slot = 0; slot < SM_SLOT_COUNT; slot++) {
        sm_place whole = r->step.places[slot];
        whole.col = 0;
        for (int64_t i = 0; whole.resident && i < whole.rows * whole.cols; i++) {
            const int64_t row = i / whole.cols;
            const int64_t col = i % whole.cols;
            const sm_holding at = sm_place_holding(
                &whole, r->machine.mesh, (sm_range){row, row + 1}, (sm_range){col, col + 1});
            d->tcdms[at.cluster * d->tcdm_elements + at.offset_bytes / SM_BF16_BYTES] =
                d->dram[whole.tensor][i];
        }
    }
}

static double worst_error(const rig *r, const sm_direct *direct, const sm_datapath *datapath)
{
    const sm_operator *op = &r->step.op;
    const int64_t elements = op->rows * op->cols;
    float *expected = calloc(2 * (size_t)elements, sizeof *expected);
    if (expected == NULL) {
        return INFINITY;
    }
    float *actual = expected + elements;
    sm_direct_compute(direct, op, expected);
    sm_datapath_read(datapath, &r->step.places[SM_OUT], op->rows, op->cols, actual, op->cols);
    double worst = 0;
    for (int64_t i = 0; i < elements; i++) {
        const double error = fabsf(actual[i] - expected[i]) / (1 + fabsf(expected[i]));
        worst = isnan(error) ? INFINITY : fmax(worst, error);
    }
    free(expected);
    return worst;
}

tally rig_run(rig *r, bool on_numbers)
{
    sm_program program = {0};
    sm_step_program(&r->step, &program);
    watcher w = {.step = &r->step, .working = calloc((size_t)r->machine.clusters, sizeof(bool))};
    sm_hooks hooks = {.context = &w, .rewrite = count};
    sm_direct direct = {0};
    if (on_numbers) {
        const sm_plan plan = {.machine = r->machine, .tcdm_bytes = program.tcdm.end_bytes};
        assert_int_equal(sm_direct_init(&direct, &r->graph, 1, NULL), SM_OK);
        assert_int_equal(sm_datapath_init(&w.datapath, &plan, &direct, NULL), SM_OK);
        sm_datapath_enter(&w.datapath, &r->step);
        fill_blocks(r, &w.datapath);
        hooks.begin = begin;
        hooks.end = end;
        hooks.merge = merge;
    }
    sm_engine *engine = NULL;
    sm_error error;
    assert_int_equal(sm_engine_create(&r->config.settings, &r->topology, &engine, &error), SM_OK);
    sm_engine_watch(engine, &hooks, NULL);
    if (sm_engine_run(engine, &program, &w.tally.counts, &error) != SM_OK) {
        fail_msg("%s", error.message);
    }
    assert_int_equal(2 * w.tally.counts.macs, sm_operator_ops(&r->step.op));
    w.tally.worst_error = on_numbers ? worst_error(r, &direct, &w.datapath) : 0;
    sm_engine_destroy(engine);
    sm_datapath_free(&w.datapath);
    sm_direct_free(&direct);
    free(w.working);
    return w.tally;
}

tally rig_check(rig *r, const char *knobs)
{
    if (r->step.machine == NULL) {
        rig_place(r);
    }
    if (!rig_turn_knobs(r, knobs)) {
        fail_msg("%s: out of range, or too large", knobs);
    }
    const tally result = rig_run(r, true);
    if (result.worst_error > 0.15) { /* a wrong or missing term makes it about 1 */
        fail_msg("%s: an element is off by %g", knobs, result.worst_error);
    }
    return result;
}
