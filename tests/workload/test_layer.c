/* verify takes a layer's wiring from the graph. Here the graph is held against the textbook
 * equations of each kind of block, written out afresh, with the weights in their usual order. */
#include "support/runs.h"

#include <math.h>
#include <string.h>

#include "check/direct.h"
#include "sim/design.h"

enum {
    TOKENS = 5,
    WIDTH = 8,
    HEADS = 4,
    HEAD_WIDTH = 2,
    FFN_WIDTH = 12,
    MOST_COLS = 3 * WIDTH
};

typedef struct {
    int cols;
    double at[TOKENS][MOST_COLS];
} matrix;

typedef struct {
    const sm_settings *settings;
    const sm_direct *direct;
    size_t next;    /* the tensor after the last parameter taken */
    int64_t expert; /* whose weights to take */
} model;

static const float *take(model *m, sm_tensor_role role)
{
    while (m->direct->graph->tensors[m->next].role != role) {
        m->next++;
    }
    return m->direct->tensors[m->next++];
}

static matrix linear(model *m, matrix x, int cols, bool has_bias)
{
    const float *weight = take(m, SM_TENSOR_WEIGHT) + m->expert * x.cols * cols;
    const float *bias = has_bias ? take(m, SM_TENSOR_BIAS) + m->expert * cols : NULL;
    matrix y = {.cols = cols};
    for (int t = 0; t < TOKENS; t++) {
        for (int c = 0; c < cols; c++) {
            y.at[t][c] = bias != NULL ? bias[c] : 0;
            for (int k = 0; k < x.cols; k++) {
                y.at[t][c] += x.at[t][k] * weight[k * cols + c];
            }
        }
    }
    return y;
}

static matrix norm(model *m, matrix x)
{
    const bool rms = m->settings->norm == SM_NORM_RMS_NORM;
    const float *gain = take(m, SM_TENSOR_GAIN);
    for (int t = 0; t < TOKENS; t++) {
        double mean = 0;
        double square = 0;
        for (int c = 0; c < WIDTH; c++) {
            mean += rms ? 0 : x.at[t][c] / WIDTH;
            square += x.at[t][c] * x.at[t][c] / WIDTH;
        }
        for (int c = 0; c < WIDTH; c++) {
            x.at[t][c] =
                (x.at[t][c] - mean) / sqrt(square - mean * mean + SM_NORM_EPSILON) * gain[c] +
                (rms ? 0 : gain[WIDTH + c]);
        }
    }
    return x;
}

static matrix plus(matrix x, matrix y)
{
    for (int t = 0; t < TOKENS; t++) {
        for (int c = 0; c < x.cols; c++) {
            x.at[t][c] += y.at[t][c];
        }
    }
    return x;
}

/* With heads two wide, rotary embeddings turn a score by the distance between its tokens. */
static double score(const model *m, const double *q, const double *k, int distance)
{
    const double angle = m->settings->rotary_fraction > 0 ? distance : 0;
    return ((q[0] * k[0] + q[1] * k[1]) * cos(angle) + (q[0] * k[1] - q[1] * k[0]) * sin(angle)) /
           sqrt(HEAD_WIDTH);
}

/* An RMS norm on each query and key head. */
static matrix norm_heads(model *m, matrix qkv, int cols)
{
    const float *gain = take(m, SM_TENSOR_GAIN);
    for (int t = 0; t < TOKENS; t++) {
        for (int c = 0; c < cols; c += HEAD_WIDTH) {
            double *head = &qkv.at[t][c];
            const double root = sqrt((head[0] * head[0] + head[1] * head[1]) / 2 + SM_NORM_EPSILON);
            head[0] *= gain[c] / root;
            head[1] *= gain[c + 1] / root;
        }
    }
    return qkv;
}

static matrix attention(model *m, matrix x)
{
    const int kv_heads = (int)m->settings->kv_heads;
    matrix qkv = linear(m, x, WIDTH + 2 * kv_heads * HEAD_WIDTH, m->settings->qkv_bias);
    if (m->settings->qk_norm != SM_QK_NORM_NONE) {
        qkv = norm_heads(m, qkv, WIDTH + kv_heads * HEAD_WIDTH);
    }
    matrix context = {.cols = WIDTH};
    for (int t = 0; t < TOKENS; t++) {
        for (int c = 0; c < WIDTH; c++) {
            const int query = c - c % HEAD_WIDTH;
            const int key = WIDTH + c / HEAD_WIDTH * kv_heads / HEADS * HEAD_WIDTH;
            double sum = 0;
            for (int u = 0; u < (m->settings->causal ? t + 1 : TOKENS); u++) {
                const double weight = exp(score(m, &qkv.at[t][query], &qkv.at[u][key], t - u));
                context.at[t][c] +=
                    weight * qkv.at[u][key + kv_heads * HEAD_WIDTH + c % HEAD_WIDTH];
                sum += weight;
            }
            context.at[t][c] /= sum;
        }
    }
    return linear(m, context, WIDTH, m->settings->output_bias);
}

static matrix plain_ffn(model *m, matrix x)
{
    const bool gated = m->settings->gated_ffn;
    matrix hidden = linear(m, x, FFN_WIDTH, m->settings->ffn_bias);
    const matrix up = gated ? linear(m, x, FFN_WIDTH, m->settings->ffn_bias) : hidden;
    for (int t = 0; t < TOKENS; t++) {
        for (int c = 0; c < FFN_WIDTH; c++) {
            const double h = hidden.at[t][c];
            hidden.at[t][c] = gated ? h / (1 + exp(-h)) * up.at[t][c] : h * erfc(-h / sqrt(2)) / 2;
        }
    }
    return linear(m, hidden, WIDTH, m->settings->ffn_bias);
}

static double sigmoid(double x)
{
    return 1 / (1 + exp(-x));
}

/* Every expert takes every token here, and the dispatch says which results count. */
static matrix mixture(model *m, matrix x)
{
    const sm_dispatch *dispatch = m->direct->graph->dispatches;
    const matrix scores = linear(m, x, (int)dispatch->experts, m->settings->ffn_bias);
    const size_t first = m->next;
    matrix y = {.cols = WIDTH};
    for (m->expert = 0; m->expert < dispatch->experts; m->expert++) {
        m->next = first;
        const matrix result = plain_ffn(m, x);
        const sm_range rows = sm_expert_rows(dispatch, m->expert);
        for (int64_t i = rows.begin * WIDTH; i < rows.end * WIDTH; i++) {
            const int32_t t = dispatch->row_tokens[i / WIDTH];
            y.at[t][i % WIDTH] += sigmoid(scores.at[t][m->expert]) * result.at[t][i % WIDTH];
        }
    }
    m->expert = 0;
    matrix shared = plain_ffn(m, x);
    if (m->settings->shared_expert_gate) {
        const matrix gate = linear(m, x, 1, false);
        for (int i = 0; i < TOKENS * WIDTH; i++) {
            shared.at[i / WIDTH][i % WIDTH] *= sigmoid(gate.at[i / WIDTH][0]);
        }
    }
    return plus(y, shared);
}

static matrix ffn(model *m, matrix x)
{
    return m->settings->experts > 0 ? mixture(m, x) : plain_ffn(m, x);
}

static matrix layer(model *m, matrix x)
{
    if (m->settings->block_layout == SM_BLOCK_POST_NORM) {
        x = norm(m, plus(x, attention(m, x)));
        return norm(m, plus(x, ffn(m, x)));
    }
    if (m->settings->block_layout == SM_BLOCK_OUTPUT_NORM) {
        x = plus(x, norm(m, attention(m, x)));
        return plus(x, norm(m, ffn(m, x)));
    }
    const matrix first = norm(m, x);
    if (m->settings->block_layout == SM_BLOCK_SANDWICH) {
        x = plus(x, norm(m, attention(m, first)));
        return plus(x, norm(m, ffn(m, norm(m, x))));
    }
    if (m->settings->block_layout == SM_BLOCK_PRE_NORM) {
        x = plus(x, attention(m, first));
        return plus(x, ffn(m, norm(m, x)));
    }
    const matrix second = m->settings->block_layout == SM_BLOCK_PARALLEL ? norm(m, x) : first;
    x = plus(x, attention(m, first));
    return plus(x, ffn(m, second));
}

static void check_block(const char *settings)
{
    sm_config config = config_of(NULL, "workload.layers=1|workload.tokens=5|workload.width=8|"
                                       "workload.heads=4|workload.ffn_width=12");
    set_all(&config, "%s", settings);
    sm_design design;
    sm_direct direct;
    assert_int_equal(sm_design_open(&config, &design, NULL), SM_OK);
    assert_int_equal(sm_direct_init(&direct, &design.graph, 7, NULL), SM_OK);
    model m = {.settings = &design.config.settings, .direct = &direct};
    const float *stream = take(&m, SM_TENSOR_STREAM);
    matrix x = {.cols = WIDTH};
    for (int i = 0; i < TOKENS * WIDTH; i++) {
        x.at[i / WIDTH][i % WIDTH] = stream[i];
    }
    x = layer(&m, x);
    for (size_t i = 0; i < design.graph.operator_count; i++) {
        float result[TOKENS * MOST_COLS];
        sm_direct_compute(&direct, &design.graph.operators[i], result);
        sm_direct_store(&direct, &design.graph.operators[i], result);
    }
    for (int i = 0; i < TOKENS * WIDTH; i++) {
        assert_true(fabs(stream[i] - x.at[i / WIDTH][i % WIDTH]) < 1e-4);
    }
    sm_direct_free(&direct);
    sm_design_close(&design);
}

static void each_block_is_wired_as_in_the_textbook(void **state)
{
    (void)state;
    check_block("workload.block=pre-norm");
    check_block("workload.block=post-norm");
    check_block("workload.block=parallel|workload.causal=true|workload.rotary_fraction=1");
    check_block("workload.block=parallel-shared|workload.causal=true");
    check_block("workload.causal=true|workload.norm=rms|workload.kv_heads=2|workload.rotary_"
                "fraction=1|workload.gated_ffn=true|"
                "workload.activation=silu|workload.qkv_bias=false|workload.output_bias=false|"
                "workload.ffn_bias=false");
    check_block("workload.block=output-norm");
    check_block(
        "workload.block=sandwich|workload.norm=rms|workload.qk_norm=head|workload.kv_heads=2|"
        "workload.rotary_fraction=1");
#define MIXTURE "workload.experts=4|workload.router=sigmoid|workload.shared_expert_width=12|"
    check_block(MIXTURE
                "workload.block=post-norm|workload.gated_ffn=true|workload.activation=silu");
    check_block(MIXTURE "workload.block=sandwich|workload.shared_expert_gate=true");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_block_is_wired_as_in_the_textbook)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
