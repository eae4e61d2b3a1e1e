#include "check/codes.h"

#include <stdlib.h>

#include "dataflow/packed.h"
#include "numerics/bf16.h"

enum {
    EXPONENT_BITS = 8, /* of an FP32 number */
    E4M3_NAN = 0x7F
};

/* NF4, from Dettmers et al., QLoRA. */
static const float NORMAL_LEVELS[] = {
    -1.0F,      -0.6961928F, -0.5250731F, -0.3949175F, -0.2844414F, -0.1847734F, -0.0910500F, 0.0F,
    0.0795803F, 0.1609302F,  0.2461123F,  0.3379152F,  0.4407098F,  0.5626170F,  0.7229568F,  1.0F};

bool sm_codes_init(sm_codes *codes, const sm_element_format *format, int64_t rows, int64_t cols)
{
    *codes = (sm_codes){.format = *format, .rows = rows, .cols = cols};
    if (!sm_format_is_narrow(format)) {
        return true;
    }
    const int64_t groups =
        sm_ceil_div(rows, format->group_rows) * sm_ceil_div(cols, format->group_cols);
    codes->codes = calloc((size_t)(rows * cols), sizeof *codes->codes);
    codes->groups = calloc((size_t)groups, sizeof *codes->groups);
    return codes->codes != NULL && codes->groups != NULL;
}

void sm_codes_free(sm_codes *codes)
{
    free(codes->codes);
    free(codes->groups);
}

static bool has_zero(const sm_element_format *format)
{
    return format->code == SM_CODE_INTEGER && format->zero_bits > 0;
}

/* A sign, half of the bits for the exponent, and the rest for the fraction. */
static float float_level(int32_t bits, uint32_t code)
{
    const int32_t exponent_bits = bits / 2;
    const int32_t fraction_bits = bits - 1 - exponent_bits;
    const uint32_t magnitude = code & ((1U << (bits - 1)) - 1);
    const int32_t exponent = (int32_t)(magnitude >> fraction_bits);
    const uint32_t fraction = magnitude & ((1U << fraction_bits) - 1);
    const int32_t bias = (1 << exponent_bits) / 2 - 1;
    const float level = ldexpf((float)(fraction + (exponent > 0 ? 1U << fraction_bits : 0)),
                               (exponent > 0 ? exponent : 1) - bias - fraction_bits);
    return code != magnitude ? -level : level;
}

static float level_of(const sm_element_format *format, uint32_t zero, uint32_t code)
{
    if (format->code == SM_CODE_FLOAT) {
        return float_level(format->bits, code);
    }
    if (format->code == SM_CODE_NORMAL) {
        return NORMAL_LEVELS[code % SM_COUNT(NORMAL_LEVELS)];
    }
    return (float)code - (float)(has_zero(format) ? zero : 1U << (format->bits - 1));
}

/* Codes that rise with their level: all of them, or a float's positive ones. */
static uint32_t top_code(const sm_element_format *format)
{
    if (format->code != SM_CODE_FLOAT) {
        return (1U << format->bits) - 1;
    }
    return format->bits == 8 ? E4M3_NAN - 1 : (1U << (format->bits - 1)) - 1;
}

/* A scale is the leading bits of an FP32 number without its sign, so that eight of them make a
 * power of two. Fewer count halvings. */
static int32_t dropped_bits(const sm_element_format *format)
{
    return (int32_t)sm_max(0, 31 - format->scale_bits);
}

static float scale_of(const sm_element_format *format, uint32_t stored)
{
    if (format->scale_bits < EXPONENT_BITS) {
        return ldexpf(1, -(int32_t)stored);
    }
    const uint32_t bits = stored << dropped_bits(format);
    float scale = 0;
    memcpy(&scale, &bits, sizeof scale);
    return scale;
}

/* Rounds up, so that the codes reach the group's largest value. */
static uint32_t stored_scale(const sm_element_format *format, float scale)
{
    if (format->scale_bits < EXPONENT_BITS) {
        return (uint32_t)sm_min(sm_max(0, -ilogbf(scale) - 1), (1 << format->scale_bits) - 1);
    }
    return (sm_float_bits(scale) + (1U << dropped_bits(format)) - 1) >> dropped_bits(format);
}

float sm_code_value(const sm_element_format *format, sm_scaling scaling, uint32_t code)
{
    return scale_of(format, scaling.scale) * level_of(format, scaling.zero, code);
}

/* `low` is at most 0 and `high` at least 0. */
static sm_scaling fit(const sm_element_format *format, float low, float high)
{
    const uint32_t top = top_code(format);
    const float reach = has_zero(format) ? high - low : fmaxf(high, -low);
    const float scale = fmaxf(reach, 0x1p-100F) / fmaxf(level_of(format, 0, top), 1);
    sm_scaling scaling = {.scale = stored_scale(format, scale)};
    if (has_zero(format)) {
        const uint32_t most = (1U << sm_min(format->zero_bits, format->bits)) - 1;
        scaling.zero = (uint32_t)fminf(roundf(-low / scale_of(format, scaling.scale)), (float)most);
    }
    return scaling;
}

static uint16_t nearest_code(const sm_element_format *format, sm_scaling scaling, float value)
{
    const bool mirrored = format->code == SM_CODE_FLOAT && value < 0;
    const float level = (mirrored ? -value : value) / scale_of(format, scaling.scale);
    uint32_t low = 0;
    for (uint32_t high = top_code(format); low < high;) {
        const uint32_t middle = (low + high) / 2;
        if (2 * level >
            level_of(format, scaling.zero, middle) + level_of(format, scaling.zero, middle + 1)) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return (uint16_t)(low | (uint32_t)mirrored << (format->bits - 1));
}

/* `part` is the part of a group that starts at (row, col). */
static void set_group(const sm_codes *codes, int64_t row, int64_t col, sm_matrix part)
{
    float low = 0;
    float high = 0;
    for (int64_t i = 0; i < part.rows * part.cols; i++) {
        const float value = sm_bf16_widen(sm_matrix_row(part, i / part.cols)[i % part.cols]);
        low = fminf(low, value);
        high = fmaxf(high, value);
    }
    const sm_scaling scaling = fit(&codes->format, low, high);
    *sm_scaling_at(codes, row, col) = scaling;
    for (int64_t r = 0; r < part.rows; r++) {
        for (int64_t c = 0; c < part.cols; c++) {
            codes->codes[(row + r) * codes->cols + col + c] =
                nearest_code(&codes->format, scaling, sm_bf16_widen(sm_matrix_row(part, r)[c]));
        }
    }
}

void sm_codes_set(const sm_codes *codes, int64_t row, int64_t col, sm_matrix values)
{
    const sm_element_format *format = &codes->format;
    sm_matrix part = values;
    for (int64_t r = 0; r < values.rows; r += part.rows) {
        part.rows = sm_min(values.rows - r, format->group_rows - (row + r) % format->group_rows);
        for (int64_t c = 0; c < values.cols; c += part.cols) {
            part.cols =
                sm_min(values.cols - c, format->group_cols - (col + c) % format->group_cols);
            part.data = sm_matrix_row(values, r) + c;
            set_group(codes, row + r, col + c, part);
        }
    }
}

typedef struct {
    uint8_t *bytes;
    int64_t bit, room_bytes;
} bit_writer;

static void put(bit_writer *writer, uint64_t value, int32_t bits)
{
    for (int32_t i = 0; i < bits && writer->bit / 8 < writer->room_bytes; i++, writer->bit++) {
        writer->bytes[writer->bit / 8] |= (uint8_t)((value >> i % 64 & 1) << writer->bit % 8);
    }
}

static uint32_t get(const uint8_t *bytes, int64_t bit, int32_t bits)
{
    uint32_t value = 0;
    for (int32_t i = 0; i < sm_min(bits, 32); i++, bit++) {
        value |= (uint32_t)(bytes[bit / 8] >> bit % 8 & 1) << i;
    }
    return value;
}

void sm_codes_pack(const sm_codes *codes, sm_range rows, sm_range cols, uint8_t *bytes,
                   int64_t room_bytes)
{
    const sm_element_format *format = &codes->format;
    bit_writer writer = {.bytes = memset(bytes, 0, (size_t)room_bytes), .room_bytes = room_bytes};
    for (int64_t row = rows.begin; row < rows.end; row++) {
        for (int64_t col = cols.begin; col < cols.end; col++) {
            put(&writer, codes->codes[row * codes->cols + col], format->bits);
        }
    }
    const sm_range down = sm_groups_touched(rows, format->group_rows);
    const sm_range across = sm_groups_touched(cols, format->group_cols);
    for (int64_t row = down.begin; row < down.end; row++) {
        for (int64_t col = across.begin; col < across.end; col++) {
            const sm_scaling *scaling =
                sm_scaling_at(codes, row * format->group_rows, col * format->group_cols);
            put(&writer, scaling->scale, format->scale_bits);
            put(&writer, scaling->zero, format->zero_bits);
        }
    }
}

sm_bf16 sm_codes_unpack(const sm_element_format *format, sm_range rows, sm_range cols,
                        const uint8_t *bytes, int64_t row, int64_t col)
{
    const sm_range across = sm_groups_touched(cols, format->group_cols);
    const int64_t down = (rows.begin + row) / format->group_rows - rows.begin / format->group_rows;
    const int64_t group =
        down * sm_size(across) + (cols.begin + col) / format->group_cols - across.begin;
    const int64_t bit = sm_size(rows) * sm_size(cols) * format->bits +
                        group * (format->scale_bits + format->zero_bits);
    const sm_scaling scaling = {get(bytes, bit, format->scale_bits),
                                get(bytes, bit + format->scale_bits, format->zero_bits)};
    const uint32_t code = get(bytes, (row * sm_size(cols) + col) * format->bits, format->bits);
    return sm_bf16_round(sm_code_value(format, scaling, code));
}
