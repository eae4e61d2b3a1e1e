#include "study/details.h"

#include <stdlib.h>

#include "noc/network.h"
#include "study/manifest.h"

static void write_counts(FILE *stream, const char *name, const int64_t *counts, size_t count)
{
    fprintf(stream, ",\"%s\":[", name);
    for (size_t i = 0; i < count; i++) {
        fprintf(stream, "%s%" PRId64, i == 0 ? "" : ",", counts[i]);
    }
    fputc(']', stream);
}

/* The fewest cycles of an operator that is stored, to within a factor of two. */
static sm_cycles least_stored_cycles(const sm_result *result)
{
    for (sm_cycles least = 0;; least = 2 * least + 1) {
        size_t count = 0;
        for (size_t i = 0; i < result->operator_count; i++) {
            count += result->operators[i].cycles > 2 * least;
        }
        if (count < SM_STORED_OPERATORS) {
            return least;
        }
    }
}

static bool write_operators(FILE *stream, const sm_result *result)
{
    const sm_cycles least = least_stored_cycles(result);
    size_t spare = SM_STORED_OPERATORS; /* for those that may or may not be stored */
    for (size_t i = 0; i < result->operator_count; i++) {
        spare -= result->operators[i].cycles > 2 * least;
    }
    bool written = true;
    fputs(",\"operators\":[", stream);
    for (size_t i = 0, count = 0; i < result->operator_count; i++) {
        const sm_operator_result *op = &result->operators[i];
        if (op->cycles <= 2 * least && (op->cycles < least || spare == 0)) {
            continue;
        }
        spare -= op->cycles <= 2 * least;
        fputs(count++ == 0 ? "{\"name\":" : ",{\"name\":", stream);
        written = sm_write_json_value(stream, sm_text(op->name)) && written;
        fprintf(stream,
                ",\"cycles\":%" PRId64 ",\"ops\":%" PRId64 ",\"dram_bytes\":%" PRId64
                ",\"largest_loss\":\"%s\",\"loss_cycles\":%" PRId64 "}",
                op->cycles, op->ops, op->dram_bytes, sm_part_name(op->largest_loss),
                op->loss_cycles);
    }
    fputc(']', stream);
    return written;
}

bool sm_details_write(FILE *stream, const sm_result *result)
{
    if (result->delay.trials > 0) {
        fprintf(stream, ",\"delay_low\":%s,\"delay_high\":%s",
                sm_number_exact(sm_real(result->delay.histogram_low)).text,
                sm_number_exact(sm_real(result->delay.histogram_high)).text);
        write_counts(stream, "delay_counts", result->delay.histogram, SM_DELAY_BINS);
    }
    if (result->link_flits != NULL) {
        write_counts(stream, "link_flits", result->link_flits,
                     (size_t)result->clusters * SM_PORT_COUNT);
    }
    return result->operator_count == 0 || write_operators(stream, result);
}

static void read_counts(const json_t *array, int64_t *counts, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        counts[i] = json_integer_value(json_array_get(array, i));
    }
}

static int64_t count_of(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

sm_status sm_details_read(const char *line, size_t bytes, sm_details *details, sm_error *error)
{
    json_t *record = json_loadb(line, bytes, 0, NULL);
    const json_t *links = json_object_get(record, "link_flits");
    const json_t *operators = json_object_get(record, "operators");
    *details = (sm_details){
        .record = record,
        .delay_low = json_number_value(json_object_get(record, "delay_low")),
        .delay_high = json_number_value(json_object_get(record, "delay_high")),
        .link_flits = calloc(json_array_size(links) + 1, sizeof *details->link_flits),
        .operators = calloc(json_array_size(operators) + 1, sizeof *details->operators)};
    if (record == NULL || details->link_flits == NULL || details->operators == NULL) {
        return SM_FAIL(error, "cannot read a record again");
    }
    read_counts(json_object_get(record, "delay_counts"), details->delay_counts, SM_DELAY_BINS);
    details->link_count = json_array_size(links);
    read_counts(links, details->link_flits, details->link_count);
    details->operator_count = json_array_size(operators);
    for (size_t i = 0; i < details->operator_count; i++) {
        const json_t *op = json_array_get(operators, i);
        details->operators[i] =
            (sm_stored_operator){.name = sm_manifest_word(op, "name"),
                                 .largest_loss = sm_manifest_word(op, "largest_loss"),
                                 .cycles = count_of(op, "cycles"),
                                 .loss_cycles = count_of(op, "loss_cycles"),
                                 .ops = count_of(op, "ops"),
                                 .dram_bytes = count_of(op, "dram_bytes")};
    }
    return SM_OK;
}

void sm_details_free(sm_details *details)
{
    free(details->link_flits);
    free(details->operators);
    json_decref(details->record);
    *details = (sm_details){0};
}
