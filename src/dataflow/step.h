/* A step is one operator, or one slice of it, mapped onto the mesh. A dataflow knows how to run
 * one kind of operator, which choices that leaves, and about how long each takes. Where
 * an operator can run in several forms, its first knobs choose among them. */
#ifndef SM_DATAFLOW_STEP_H
#define SM_DATAFLOW_STEP_H

#include "cluster/dma.h"
#include "cluster/redmule.h"
#include "cluster/sharing.h"
#include "engine/task.h"
#include "memory/pace.h"
#include "workload/graph.h"

/* What scheduling needs to know of the machine. */
typedef struct {
    const sm_settings *settings;
    const sm_topology *topology;
    sm_mesh mesh; /* the clusters in use: all, or the north-west corner */
    sm_redmule array;
    sm_dma dma;
    sm_sharing sharing;
    sm_memory_pace memory;
    bool memory_lies[SM_DIRECTIONS]; /* that way from the clusters, behind some port */
    /* Whether a heading's port differs from mesh row to mesh row, and from column to column. */
    bool port_by_row[SM_HEADING_COUNT], port_by_col[SM_HEADING_COUNT];
    int64_t clusters, tcdm_bytes;
    int64_t paper_tile; /* the side of the paper's tiles; 0 lets the search choose freely */
    double flits_per_element;
    double cycles_per_flit, cycles_per_written_flit; /* on a link; a write has addresses too */
    double beats_per_flit;                           /* of the DMA in the TCDM */
    double dram_cycles_per_element;                  /* 0 without a limit */
    double dram_latency_cycles, hop_cycles;          /* of a round trip */
} sm_machine;

enum {
    SM_MAX_KNOBS = 16,
    SM_MAX_OPTIONS = 32
};

typedef struct {
    const sm_machine *machine;
    sm_operator op;
    sm_place places[SM_SLOT_COUNT];
    bool turned[SM_SLOT_COUNT]; /* the operand is stored column by column */
    int64_t resident_bytes;     /* the start of the TCDM, which resident tensors take */
    int64_t knobs[SM_MAX_KNOBS];
} sm_step;

typedef enum {
    SM_KNOB_FLAG,  /* 0 or 1 */
    SM_KNOB_COUNT, /* from 1; more than the most is impossible */
    SM_KNOB_SIZE   /* from 1; more than the most means the most */
} sm_knob_kind;

typedef struct {
    const char *name;
    sm_knob_kind kind;
} sm_knob;

/* The values of a knob that are worth trying. */
typedef struct {
    bool only_most; /* the caller needs no values, so the work of choosing them may be spared */
    int64_t most;
    int32_t count;
    int64_t values[SM_MAX_OPTIONS];
} sm_options;

/* Rough figures, for comparing choices and for refusing runs that would never end. */
typedef struct {
    double cycles, tasks;
    double sure_cycles;   /* that the units or the DRAM need, however the network behaves */
    double inbound_flits; /* into one cluster */
    double moved_flits;   /* by all clusters */
} sm_estimate;

typedef struct {
    const sm_knob *knobs;
    int32_t knob_count;
    /* Sets options->most and adds values, given the knobs before this one. */
    void (*options)(const sm_step *step, int32_t knob, sm_options *options);
    /* Fills in the TCDM's rings and all else but the program's name and plan. */
    void (*program)(const sm_step *step, sm_program *program);
    sm_estimate (*estimate)(const sm_step *step);
} sm_dataflow;

extern const sm_dataflow sm_matmul_dataflow;
#define SM_DATAFLOW(kind, dataflow) extern const sm_dataflow dataflow;
#include "dataflow/row_dataflows.def"
#undef SM_DATAFLOW

sm_machine sm_machine_of(const sm_settings *settings, const sm_topology *topology);

/* The same for a step that leaves all but the mesh's north-west corner idle. */
sm_machine sm_machine_of_corner(const sm_settings *settings, const sm_topology *topology,
                                sm_mesh corner);

const sm_dataflow *sm_dataflow_of(const sm_operator *op);

/* Whether the operator's dataflow can find that operand in the TCDMs, or leave it there. */
bool sm_may_be_resident(const sm_operator *op, sm_slot slot);

/* Whether a tensor may be stored column by column: it never has to be in DRAM, and every operator
 * that touches it can work either way. A transposed product then has nothing to turn. */
bool sm_tensor_may_turn(const sm_graph *graph, int32_t tensor);

/* Whether products of so many rows might be faster transposed, by how they fill the array. */
bool sm_turning_may_pay(const sm_machine *machine, int64_t rows);

/* False if the knobs before it, the operator or the machine leave a knob no say. */
bool sm_knob_applies(const sm_step *step, int32_t knob);

/* An operand where it lies unless it is resident. */
sm_place sm_place_in_dram(const sm_graph *graph, sm_operand operand);

/* The step must outlive the program. */
void sm_step_program(const sm_step *step, sm_program *program);

/* As fmax and fmin, without the call that their care for NaNs takes. */
static inline double sm_larger(double a, double b)
{
    return a > b ? a : b;
}

static inline double sm_smaller(double a, double b)
{
    return a < b ? a : b;
}

/* Transfers one way between memory ports and clusters that reach them with one heading. */
typedef struct {
    sm_heading heading;
    double flits;    /* of each of those clusters */
    double lines;    /* the mesh rows, or for a column's heading the columns, that they are in */
    double per_line; /* how many there are in each */
} sm_port_demand;

/* The cycles of the busiest memory port, or link that leads to one, under two such demands. */
double sm_port_cycles(const sm_machine *machine, sm_port_demand first, sm_port_demand second);

/* The DRAM's cycles for each byte of a window, when it moves in tiles of so many rows and columns.
 * 0 if the window is resident. */
double sm_dram_byte_cycles(const sm_machine *machine, const sm_place *place, sm_dimensions tile);

/* Adds a value, brought into the range from 1 to the most, unless it is there already. */
void sm_options_add(sm_options *options, int64_t value);

/* For a knob that has no say: its one value is 0. */
void sm_options_none(sm_options *options);

/* Offers `preferred` for a flag, and its opposite too if `both`. */
void sm_options_flag(sm_options *options, bool preferred, bool both);

#endif
