/* softmesh verify: the timed schedule on real numbers, against a direct computation. */
#include <math.h>
#include <stdlib.h>

#include "base/words.h"
#include "check/verify.h"
#include "cli/command.h"

static sm_status print_verdict(const sm_arguments *arguments, const sm_verdict *verdict,
                               sm_error *error)
{
    static const char *const columns[] = {
        "name", "elements", "rms_error", "rms_tolerance", "max_error", "max_tolerance", "passed"};
    double rms_error = 0;
    double max_error = 0;
    for (size_t i = 0; i < verdict->check_count; i++) {
        rms_error = fmax(rms_error, verdict->checks[i].rms_error);
        max_error = fmax(max_error, verdict->checks[i].max_error);
    }
    sm_document *document = sm_document_create();
    sm_document_field(document, "passed", sm_bool(verdict->passed));
    sm_document_field(document, "rms_error", sm_real(rms_error));
    sm_document_field(document, "max_error", sm_real(max_error));
    sm_document_field(document, "tasks", sm_int(verdict->tasks));
    sm_document_table(document, "checks", "Against a direct computation", columns,
                      SM_COUNT(columns));
    for (size_t i = 0; i < verdict->check_count; i++) {
        const sm_check *check = &verdict->checks[i];
        sm_document_row(document,
                        (sm_value[]){sm_text(check->name), sm_int(check->elements),
                                     sm_real(check->rms_error), sm_real(check->rms_tolerance),
                                     sm_real(check->max_error), sm_real(check->max_tolerance),
                                     sm_bool(check->passed)});
    }
    sm_document_note(
        document, "Errors are relative to the root mean square of the expected values, with a "
                  "floor for sums that cancel. An "
                  "operator is checked from its own inputs, and a whole layer from the layer's.");
    return sm_arguments_print(arguments, document, NULL, error);
}

static sm_status first_failure(const sm_verdict *verdict, sm_error *error)
{
    for (size_t i = 0; i < verdict->check_count; i++) {
        if (!verdict->checks[i].passed) {
            return SM_FAIL(error, "the schedule's result is wrong, first at %s",
                           sm_quote(verdict->checks[i].name).text);
        }
    }
    return SM_OK;
}

static sm_status run(const sm_arguments *arguments, sm_error *error)
{
    sm_config config;
    sm_verdict verdict = {0};
    sm_status status = sm_arguments_load(arguments, arguments->operands[0], arguments->operands[1],
                                         &config, error);
    if (status == SM_OK) {
        status = sm_verify(&config, NULL, &verdict, error);
    }
    if (status == SM_OK) {
        status = print_verdict(arguments, &verdict, error);
    }
    if (status == SM_OK) {
        status = first_failure(&verdict, error);
    }
    free(verdict.checks);
    sm_config_free(&config);
    return status;
}

static const sm_option options[] = {
    {.name = "--mode",
     .argument = "MODE",
     .setting = "sim.mode",
     .help = "ideal, montecarlo (the default) or wormhole."},
};

const sm_command sm_command_verify = {
    .name = "verify",
    .operands = "TOPOLOGY WORKLOAD",
    .summary = "Run the timed schedule on real numbers, and check its result.",
    .details =
        "Seeded BF16 tensors move through the simulated buffers and transfers of one layer of "
        "each\n"
        "kind, and each result is compared with a direct computation. Status 1 means that one is\n"
        "wrong.\n"
        "\n"
        "  softmesh verify paper vit-base --set workload.tokens=50 --set schedule.mapping=auto",
    .min_operands = 2,
    .max_operands = 2,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run,
};
