/* softmesh validate: published figures beside ours. */
#include <math.h>

#include "base/arith.h"
#include "check/validate.h"
#include "cli/command.h"

static void add_figure(sm_document *document, const sm_claim *figure)
{
    static const char *const kinds[] = {"input", "fit", "prediction", "not reproduced"};
    const bool judged = figure->kind != SM_CLAIM_NOT_REPRODUCED;
    sm_document_row(
        document,
        (sm_value[]){
            sm_text(figure->topic), sm_text(figure->name), sm_text(figure->unit),
            sm_real(figure->paper), sm_real(figure->ours),
            sm_real(round(1000 * (figure->ours / figure->paper - 1)) / 10 + 0.0),
            judged && !figure->at_least ? sm_real(round(1000 * figure->tolerance) / 10) : sm_none(),
            judged ? sm_bool(sm_claim_holds(figure)) : sm_none(), sm_text(kinds[figure->kind]),
            sm_text(figure->reason), sm_text(figure->source)});
}

static sm_status report(const sm_arguments *arguments, const sm_validation *validation,
                        sm_error *error)
{
    static const char *const columns[] = {"topic", "figure",    "unit",          "paper",
                                          "ours",  "error_pct", "tolerance_pct", "passed",
                                          "kind",  "reason",    "source"};
    int32_t failed = 0;
    int32_t missed = 0;
    int32_t predicted = 0;
    const sm_claim *first = NULL;
    sm_document *document = sm_document_create();
    sm_document_table(document, "figures", "Belano et al., and similar machines", columns,
                      SM_COUNT(columns));
    for (size_t i = 0; i < validation->count; i++) {
        const sm_claim *figure = &validation->figures[i];
        add_figure(document, figure);
        missed += figure->kind == SM_CLAIM_NOT_REPRODUCED;
        predicted += figure->kind == SM_CLAIM_PREDICTION && sm_claim_holds(figure);
        if (!sm_claim_holds(figure) && failed++ == 0) {
            first = figure;
        }
    }
    sm_document_field(document, "passed", sm_bool(failed == 0));
    sm_document_field(document, "within_tolerance",
                      sm_int((int64_t)validation->count - failed - missed));
    sm_document_field(document, "out_of_tolerance", sm_int(failed));
    sm_document_field(document, "not_reproduced", sm_int(missed));
    sm_document_field(document, "predicted", sm_int(predicted));
    SM_TRY(sm_arguments_print(arguments, document, "figures", error));
    if (first != NULL) {
        return SM_FAIL(
            error,
            "%d figures are out of tolerance; the first is %s, %s: %.4g against the paper's %.4g",
            failed, first->topic, first->name, first->ours, first->paper);
    }
    return SM_OK;
}

static sm_status run(const sm_arguments *arguments, sm_error *error)
{
    static const char *const workloads[] = {"gpt2-xl", "vit-base", "mobilebert"};
    sm_paper_setups setups = {0};
    sm_config *const configs[] = {&setups.gpt2_xl, &setups.vit_base, &setups.mobilebert};
    sm_validation validation;
    const sm_arguments no_options = {0}; /* --set is for the paper's machine */
    sm_status status = sm_arguments_load(&no_options, "flat-32x32", "flat-attention",
                                         &setups.flat_attention, error);
    for (size_t i = 0; i < SM_COUNT(configs) && status == SM_OK; i++) {
        status = sm_arguments_load(arguments, "paper", workloads[i], configs[i], error);
    }
    if (status == SM_OK) {
        status = sm_validate(&setups, arguments->threads, &validation, error);
    }
    if (status == SM_OK) {
        status = report(arguments, &validation, error);
    }
    for (size_t i = 0; i < SM_COUNT(configs); i++) {
        sm_config_free(configs[i]);
    }
    sm_config_free(&setups.flat_attention);
    return status;
}

const sm_command sm_command_validate = {
    .name = "validate",
    .operands = "",
    .summary = "Compute published figures afresh, and compare.",
    .details = "Each figure is an input, a fit, a prediction or not reproduced, with the reason.\n"
               "Status 1 means that one has left its tolerance. --set changes Belano et al.'s "
               "machine only.\n"
               "\n"
               "  softmesh validate --format csv",
    .run = run,
};
