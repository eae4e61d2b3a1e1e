#include "check/datapath.h"

#include <stdlib.h>

#include "dataflow/kernel.h"
#include "dataflow/packed.h"
#include "numerics/bf16.h"

/* Returns false if memory ran out. */
static bool copy_tensor(const sm_datapath *d, const sm_plan *plan, const sm_direct *initial,
                        size_t index)
{
    const sm_tensor *tensor = &d->graph->tensors[index];
    const sm_codes *given = &initial->codes[index];
    sm_codes *codes = &d->codes[index];
    d->dram[index] = calloc((size_t)(tensor->rows * tensor->cols), sizeof(sm_bf16));
    if (d->dram[index] == NULL ||
        !sm_codes_init(codes, &tensor->format, tensor->rows, tensor->cols)) {
        return false;
    }
    for (int64_t col = 0; col < tensor->cols; col++) {
        const int64_t natural = sm_plan_natural_col(plan, (int32_t)index, col);
        for (int64_t row = 0; row < tensor->rows; row++) {
            const int64_t first = row * tensor->cols;
            d->dram[index][first + col] = sm_bf16_round(initial->tensors[index][first + natural]);
            if (given->codes != NULL) {
                codes->codes[first + col] = given->codes[first + natural];
                *sm_scaling_at(codes, row, col) = *sm_scaling_at(given, row, natural);
            }
        }
    }
    return true;
}

sm_status sm_datapath_init(sm_datapath *d, const sm_plan *plan, const sm_direct *initial,
                           sm_error *error)
{
    const sm_graph *graph = initial->graph;
    const sm_settings *settings = plan->machine.settings;
    const size_t elements = (size_t)plan->tcdm_bytes / SM_BF16_BYTES;
    *d = (sm_datapath){.graph = graph,
                       .mesh = plan->machine.mesh,
                       .tcdm_elements = (int64_t)elements,
                       .tcdms = calloc((size_t)plan->machine.clusters, elements * sizeof *d->tcdms),
                       .dram = calloc(graph->tensor_count, sizeof *d->dram),
                       .codes = calloc(graph->tensor_count, sizeof *d->codes),
                       .kernels = {.settings = settings,
                                   .scratch = calloc(SM_BF16_BITS * elements, sizeof(float))}};
    bool ready =
        d->tcdms != NULL && d->dram != NULL && d->codes != NULL && d->kernels.scratch != NULL;
    for (size_t i = 0; ready && i < graph->tensor_count; i++) {
        ready = copy_tensor(d, plan, initial, i);
    }
    return ready ? sm_gelu_init(&d->kernels.gelu, (int32_t)settings->gelu_terms,
                                (int32_t)settings->gelu_accumulator_bits, error)
                 : SM_NO_MEMORY(error);
}

void sm_datapath_free(sm_datapath *d)
{
    for (size_t i = 0; d->dram != NULL && d->codes != NULL && i < d->graph->tensor_count; i++) {
        free(d->dram[i]);
        sm_codes_free(&d->codes[i]);
    }
    free(d->dram);
    free(d->codes);
    free(d->tcdms);
    free(d->kernels.scratch);
}

static sm_bf16 *tcdm_of(const sm_datapath *d, int64_t cluster)
{
    return d->tcdms + cluster * d->tcdm_elements;
}

static sm_bf16 *view_row(const sm_datapath *d, int32_t cluster, sm_view view, int64_t row)
{
    return tcdm_of(d, cluster) + view.offset_bytes / SM_BF16_BYTES + row * view.stride;
}

/* A packed view as one row of the words that it takes. */
static sm_view as_words(sm_view view)
{
    if (sm_view_is_packed(view)) {
        view.rows = 1;
        view.cols = view.stride = (int32_t)sm_ceil_div(view.bytes, SM_BF16_BYTES);
    }
    return view;
}

/* Points to an element of a window, and cuts `cols` down to the run that follows it in memory. */
static sm_bf16 *locate(const sm_datapath *d, const sm_place *place, int64_t row, sm_range *cols)
{
    if (!place->resident) {
        const int64_t source =
            place->row + (place->row_map != NULL ? place->row_map[row] : row) * place->row_step;
        return d->dram[place->tensor] + source * d->graph->tensors[place->tensor].cols +
               place->col + cols->begin;
    }
    const sm_holding part = sm_place_holding(place, d->mesh, (sm_range){row, row + 1}, *cols);
    *cols = part.cols;
    return tcdm_of(d, part.cluster) + part.offset_bytes / SM_BF16_BYTES;
}

static void spoil(sm_bf16 *values, int64_t count)
{
    for (int64_t i = 0; i < count; i++) {
        values[i] = SM_BF16_NAN;
    }
}

void sm_datapath_enter(sm_datapath *d, const sm_step *step)
{
    d->kernels.step = step;
    d->kernels.op = &step->op;
    d->mesh = step->machine->mesh;
    for (int32_t cluster = 0; cluster < d->mesh.rows * d->mesh.cols; cluster++) {
        spoil(tcdm_of(d, cluster) + step->resident_bytes / SM_BF16_BYTES,
              d->tcdm_elements - step->resident_bytes / SM_BF16_BYTES);
    }
}

void sm_datapath_begin(const sm_datapath *d, int32_t cluster, const sm_task *task)
{
    for (int32_t i = 0; i < SM_TASK_VIEWS; i++) {
        const sm_view view = as_words(task->views[i]);
        const bool overwrites = view.access == SM_ACCESS_WRITE || view.access == SM_ACCESS_FILL;
        for (int64_t row = 0; overwrites && row < view.rows; row++) {
            spoil(view_row(d, cluster, view, row), view.cols);
        }
    }
}

static void move(const sm_datapath *d, int32_t cluster, const sm_task *task)
{
    const sm_view view = task->views[0];
    const int64_t end = task->col + view.cols;
    for (int64_t row = 0; row < view.rows; row++) {
        for (sm_range cols = {task->col, end}; cols.begin < end; cols = (sm_range){cols.end, end}) {
            sm_bf16 *far = locate(d, task->place, task->row + row, &cols);
            sm_bf16 *near = view_row(d, cluster, view, row) + (cols.begin - task->col);
            const bool in = task->kind == SM_TASK_LOAD;
            memmove(in ? near : far, in ? far : near, (size_t)sm_size(cols) * sizeof *far);
        }
    }
}

static void load(const sm_datapath *d, int32_t cluster, const sm_task *task)
{
    const sm_view view = task->views[0];
    if (!sm_view_is_packed(view)) {
        move(d, cluster, task);
        return;
    }
    const int64_t row = task->place->row + task->row;
    const int64_t col = task->place->col + task->col;
    sm_codes_pack(&d->codes[task->place->tensor], (sm_range){row, row + view.rows},
                  (sm_range){col, col + view.cols}, (uint8_t *)view_row(d, cluster, view, 0),
                  view.bytes);
}

/* What goes to a narrow tensor is rounded to its format. A NaN stays one, so that it shows. */
static void store(const sm_datapath *d, int32_t cluster, const sm_task *task)
{
    const sm_view view = task->views[0];
    const sm_codes *codes = &d->codes[task->place->tensor];
    move(d, cluster, task);
    if (codes->codes == NULL) {
        return;
    }
    const int64_t row = task->place->row + task->row;
    const int64_t col = task->place->col + task->col;
    const sm_matrix stored = {d->dram[task->place->tensor] + row * codes->cols + col, view.rows,
                              view.cols, codes->cols};
    sm_codes_set(codes, row, col, stored);
    for (int64_t r = 0; r < view.rows; r++) {
        for (int64_t c = 0; c < view.cols; c++) {
            sm_bf16 *value = sm_matrix_row(stored, r) + c;
            if (!isnan(sm_bf16_widen(*value))) {
                *value = sm_bf16_round(sm_codes_value(codes, row + r, col + c));
            }
        }
    }
}

/* Halves that do not agree on their shape leave the target spoilt. */
static void copy(const sm_datapath *d, int32_t to, sm_view target, int32_t from, sm_view source)
{
    for (int64_t row = 0;
         target.rows == source.rows && target.cols == source.cols && row < target.rows; row++) {
        memmove(view_row(d, to, target, row), view_row(d, from, source, row),
                (size_t)target.cols * sizeof(sm_bf16));
    }
}

void sm_datapath_end(const sm_datapath *d, int32_t cluster, const sm_task *task,
                     const sm_task *send)
{
    switch ((sm_task_kind)task->kind) {
    case SM_TASK_COMPUTE:
    case SM_TASK_COPY:
        sm_kernels_run(&d->kernels, tcdm_of(d, cluster), task);
        break;
    case SM_TASK_LOAD:
        load(d, cluster, task);
        break;
    case SM_TASK_STORE:
        store(d, cluster, task);
        break;
    case SM_TASK_RECEIVE:
        copy(d, cluster, as_words(task->views[0]), task->endpoint, as_words(send->views[0]));
        break;
    default:
        break;
    }
}

void sm_datapath_merge(const sm_datapath *d, int32_t root, const sm_task *result, int32_t member,
                       const sm_task *operand)
{
    const sm_view target = result->views[0];
    const sm_view source = operand->views[0];
    const bool agree = target.rows == source.rows && target.cols == source.cols &&
                       result->kernel == operand->kernel;
    for (int64_t row = 0; row < target.rows; row++) {
        sm_bf16 *values = view_row(d, root, target, row);
        for (int64_t col = 0; col < target.cols; col++) {
            const float own = sm_bf16_widen(values[col]);
            const float other = agree ? sm_bf16_widen(view_row(d, member, source, row)[col]) : NAN;
            const float larger = own > other || isnan(own) ? own : other;
            values[col] = sm_bf16_round(result->kernel == SM_KERNEL_MAXIMUM ? larger : own + other);
        }
    }
}

void sm_datapath_read(const sm_datapath *d, const sm_place *place, int64_t rows, int64_t cols,
                      float *values, int64_t stride)
{
    for (int64_t row = 0; row < rows; row++) {
        for (sm_range run = {0, cols}; run.begin < cols; run = (sm_range){run.end, cols}) {
            const sm_bf16 *source = locate(d, place, row, &run);
            for (int64_t col = run.begin; col < run.end; col++) {
                values[row * stride + col] = sm_bf16_widen(source[col - run.begin]);
            }
        }
    }
}
