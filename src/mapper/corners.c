#include "mapper/corners.h"

#include <math.h>

/* A corner of the mesh is looked at if its roofline is under this share of the cost to beat, its
 * own corners if it comes within this factor, and it is chosen by estimate under this share. */
static const double CORNER_ROOFLINE = 0.96;
static const double CORNER_REACH = 1.15;
static const double CORNER_GAIN = 0.98;

static double roofline_cycles(const sm_stretch *s, const sm_machine *machine)
{
    const double macs_per_cycle = (double)(machine->clusters * sm_cluster_macs(machine->settings));
    double cycles = 0;
    for (const sm_operator *op = &s->graph->operators[s->begin]; op < &s->graph->operators[s->end];
         op++) {
        const double bytes = (double)sm_all_bytes(sm_operator_least_traffic(s->graph, op));
        cycles += fmax((double)sm_operator_ops(op) / 2 / macs_per_cycle,
                       bytes / SM_BF16_BYTES * machine->dram_cycles_per_element);
    }
    return cycles;
}

/* The best draft on a machine, or the count if there is none. */
static size_t best_on(const sm_contest *c, const sm_machine *machine)
{
    size_t best = c->count;
    for (size_t i = 0; i < c->count; i++) {
        if (c->drafts[i].arrangement.machine == machine &&
            (best == c->count || c->drafts[i].cost < c->drafts[best].cost)) {
            best = i;
        }
    }
    return best;
}

/* Tries a draft's arrangement on a corner, where its tensors take more of each TCDM. */
static sm_status try_corner(sm_drafter *d, sm_contest *c, size_t like, const sm_machine *machine,
                            sm_error *error)
{
    if (best_on(c, machine) < c->count) {
        return SM_OK;
    }
    SM_TRY(sm_draft_fill(d, sm_contest_add(c, c->drafts[like].arrangement, machine), error));
    return isfinite(c->drafts[c->count - 1].cost) || c->stretch->family_count == 0
               ? SM_OK
               : sm_contest_add_all_in_dram(d, c, like, machine, error);
}

sm_status sm_corners_add(sm_drafter *d, sm_contest *c, double bar, size_t *best, sm_error *error)
{
    for (size_t from = 0, next = SIZE_MAX; from != SIZE_MAX; from = next, next = SIZE_MAX) {
        const sm_mesh mesh = c->drafts[from].arrangement.machine->mesh;
        double least = CORNER_REACH * bar;
        for (int32_t halves = 1; halves <= 3; halves++) {
            const sm_mesh half = {.rows = halves % 2 != 0 ? (mesh.rows + 1) / 2 : mesh.rows,
                                  .cols = halves / 2 != 0 ? (mesh.cols + 1) / 2 : mesh.cols};
            const sm_machine *machine = sm_drafter_machine(d, half, 0);
            if (machine == NULL) {
                return SM_NO_MEMORY(error);
            }
            if (machine->clusters == (int64_t)mesh.rows * mesh.cols ||
                roofline_cycles(c->stretch, machine) >= CORNER_ROOFLINE * bar) {
                continue;
            }
            SM_TRY(try_corner(d, c, from, machine, error));
            const size_t found = best_on(c, machine);
            if (c->drafts[found].cost < least) {
                least = c->drafts[found].cost;
                next = found;
            }
        }
        if (next != SIZE_MAX && least < CORNER_GAIN * c->drafts[*best].cost) {
            *best = next;
            bar = fmin(bar, least);
        }
    }
    return SM_OK;
}

/* A corner that wins as it is may do better still with a residency of its own. */
sm_status sm_corners_choose(sm_drafter *d, sm_contest *c, sm_error *error)
{
    SM_TRY(sm_corners_add(d, c, c->drafts[0].cost, &c->chosen, error));
    const size_t ranked = c->count;
    if (c->chosen > 0 && c->stretch->family_count > 0) {
        SM_TRY(sm_contest_add_ranked(d, c, c->drafts[c->chosen].arrangement.machine,
                                     sm_contest_is_turned(c), error));
    }
    if (ranked < c->count) {
        SM_TRY(sm_draft_fill(d, &c->drafts[ranked], error));
        c->chosen = c->drafts[ranked].cost < c->drafts[c->chosen].cost ? ranked : c->chosen;
    }
    return SM_OK;
}

sm_status sm_corners_add_nearby(sm_drafter *d, sm_contest *c, sm_error *error)
{
    static const int32_t quarters[] = {2, 3, 8}; /* of a side */
    const sm_mesh whole = sm_mesh_of(d->settings);
    for (size_t i = 0; i < 2 * SM_COUNT(quarters); i++) {
        sm_arrangement like = c->drafts[c->chosen].arrangement;
        const double rest = c->drafts[c->chosen].cost - roofline_cycles(c->stretch, like.machine);
        sm_mesh mesh = like.machine->mesh;
        int32_t *side = i % 2 == 0 ? &mesh.rows : &mesh.cols;
        *side = (int32_t)sm_min(sm_max(1, *side * quarters[i / 2] / 4),
                                i % 2 == 0 ? whole.rows : whole.cols);
        like.machine = sm_drafter_machine(d, mesh, 0);
        if (like.machine == NULL) {
            return SM_NO_MEMORY(error);
        }
        SM_TRY(sm_contest_guess(c, like, rest + roofline_cycles(c->stretch, like.machine), error));
    }
    return SM_OK;
}
