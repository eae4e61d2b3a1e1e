/* What the rules of families.c cannot say. Each runs after its family's rules and its class's. */
#ifndef SM_READERS_HUGGINGFACE_PARTICULARS_H
#define SM_READERS_HUGGINGFACE_PARTICULARS_H

#include "config/settings.h"
#include "readers/huggingface/json.h"

typedef void sm_particulars(const sm_json *json, sm_settings *s);

sm_particulars sm_read_llama, sm_read_qwen, sm_read_qwen2_moe, sm_read_qwen3_moe, sm_read_smollm3,
    sm_read_cohere2, sm_read_deepseek, sm_read_glm4_moe, sm_read_gpt_oss, sm_read_opt,
    sm_read_gpt_neo, sm_read_mpt, sm_read_falcon;
sm_particulars sm_read_mobilebert, sm_read_electra, sm_read_albert, sm_read_modernbert,
    sm_read_dinov2, sm_read_siglip_text, sm_read_qwen2_vision, sm_read_qwen2_5_vision;
sm_particulars sm_read_t5, sm_read_marian;
sm_particulars sm_read_llava, sm_read_llava_next, sm_read_gemma3, sm_read_qwen_vl, sm_read_smolvlm,
    sm_read_mistral3;

#endif
