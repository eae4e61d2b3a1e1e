#include "workload/towers.h"

#include <string.h>

/* clang-format off */

/* The settings that have a twin under workload.vision. */
#define TWINS(F) \
    F(layers) F(width) F(heads) F(ffn_width) F(tokens) F(activation) F(gated_ffn) F(norm) \
    F(rotary_fraction) F(window_tokens) F(global_layers) F(embedding_width) F(patch_bias) \
    F(class_tokens) F(positions) F(input_norm) F(outer_norm) F(attention_pooler) F(classes) \
    F(weight_bits)

/* Those that a vision tower takes from the model. */
#define SHARED(F) \
    F(stem) F(weight_group) F(weight_group_outputs) F(weight_scale_bits) F(weight_zero) \
    F(weight_code)

/* Those that an encoder does not take from the decoder. */
#define DECODER_ONLY(F) \
    F(phase) F(causal) F(context_tokens) F(window_tokens) F(vocabulary_head) F(tied_head) \
    F(head_bias) F(head_transform) F(pooler) F(attention_pooler) F(classes) F(extra_parameters) \
    F(unquantised) F(stored_layers) F(encoder_layers) F(vision_layers) F(images)

/* clang-format on */

#define COPY(target, source) memcpy(&(target), &(source), sizeof(target));

void sm_encoder_settings(const sm_settings *model, sm_settings *encoder)
{
    sm_settings defaults;
    sm_settings_init(&defaults);
    *encoder = *model;
#define RESET(field) COPY(encoder->field, defaults.field)
    DECODER_ONLY(RESET)
    encoder->keeps_cache = false;
    encoder->task_head = true;
    encoder->layers = model->encoder_layers;
    encoder->tokens = model->source_tokens;
    encoder->vocabulary = model->encoder_vocabulary;
    if (model->encoder_heads > 0 && model->encoder_heads != model->heads) {
        encoder->heads = model->encoder_heads;
        encoder->kv_heads = encoder->head_width = 0;
    }
    if (model->encoder_mel_bins > 0) {
        encoder->embedding = SM_EMBEDDING_FRAMES;
        encoder->embedding_width = model->encoder_mel_bins;
    }
#define OVERRIDE(field)                                                                            \
    encoder->field = model->encoder_##field > 0 ? model->encoder_##field : model->field
    OVERRIDE(ffn_width);
    OVERRIDE(positions);
    OVERRIDE(weight_bits);
}

void sm_vision_settings(const sm_settings *model, sm_settings *tower)
{
    sm_settings_init(tower);
#define FROM_TWIN(field) COPY(tower->field, model->vision_##field)
#define FROM_MODEL(field) COPY(tower->field, model->field)
    TWINS(FROM_TWIN)
    SHARED(FROM_MODEL)
    tower->qkv_bias = tower->output_bias = tower->ffn_bias = model->vision_bias;
    tower->batch = model->batch * model->images;
    tower->embedding = SM_EMBEDDING_PATCHES;
    tower->window_shape = SM_WINDOW_TILED;
    tower->keeps_cache = tower->classifier_bias = false;
    tower->task_head = true;
}

void sm_adopt_vision(sm_settings *model, const sm_settings *tower)
{
#define TO_TWIN(field) COPY(model->vision_##field, tower->field)
    TWINS(TO_TWIN)
    model->vision_bias = tower->output_bias;
}
