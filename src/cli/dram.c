/* softmesh dram: the memory alone. */
#include <inttypes.h>

#include "cli/command.h"
#include "memory/replay.h"

static void add_usage(sm_document *document, const sm_settings *settings,
                      const sm_memory_replay *replay)
{
    const sm_device device = sm_device_of(settings);
    const sm_device_usage usage =
        sm_device_usage_of(&device, &replay->counts, replay->bytes, replay->finish_ns * 1e-9);
    const double energy_j = settings->dram_pj_per_bit > 0
                                ? settings->dram_pj_per_bit * 8e-12 * (double)replay->bytes
                                : usage.activate_energy_j + usage.read_energy_j +
                                      usage.write_energy_j + usage.background_energy_j;
    sm_document_field(document, "accesses",
                      sm_int(replay->counts.accesses[false] + replay->counts.accesses[true]));
    sm_document_field(document, "busy_share", sm_real(usage.busy_share));
    sm_document_field(document, "efficiency", sm_real(usage.efficiency));
    sm_document_field(document, "refresh_share", sm_real(usage.refresh_share));
    sm_document_field(document, "turnaround_share", sm_real(usage.turnaround_share));
    sm_document_field(document, "row_share", sm_real(usage.row_share));
    sm_document_field(document, "partial_share", sm_real(usage.partial_share));
    sm_document_field(document, "energy_j", sm_real(energy_j));
    sm_document_field(document, "energy_pj_per_bit",
                      sm_real(energy_j / 8e-12 / (double)replay->bytes));
    sm_document_note(
        document,
        "The efficiency and the four shares after it are of the time in which a channel has work.");
    if (settings->dram_pj_per_bit == 0) {
        sm_document_note(document, "The energy rests on %s.", device.energy_source);
    }
}

static sm_status print_replay(const sm_arguments *arguments, const sm_settings *settings,
                              const sm_memory_replay *replay, sm_error *error)
{
    const bool is_device = sm_memory_is_device(settings);
    sm_document *document = sm_document_create();
    sm_document_field(document, "dram_model", sm_text(sm_memory_model(settings)));
    sm_document_field(document, "bursts", sm_int(replay->bursts));
    sm_document_field(document, "bytes", sm_int(replay->bytes));
    sm_document_field(document, "finish_ns", sm_real(replay->finish_ns));
    sm_document_field(document, "gb_per_s", sm_real((double)replay->bytes / replay->finish_ns));
    sm_document_field(document, "peak_gb_per_s", sm_real(sm_memory_gb_per_s(settings)));
    sm_document_field(document, "activates",
                      is_device ? sm_int(replay->counts.activates) : sm_none());
    sm_document_field(document, "mean_latency_ns", sm_real(replay->mean_latency_ns));
    if (is_device) {
        add_usage(document, settings, replay);
    }
    sm_document_note(document, "Times are at the DRAM's pins, without dram.latency_cycles.");
    return sm_arguments_print(arguments, document, NULL, error);
}

static sm_status run(const sm_arguments *arguments, sm_error *error)
{
    const char *path = sm_arguments_value(arguments, "--replay");
    if (path == NULL) {
        return SM_REFUSE(error, "dram needs a trace; expected --replay FILE");
    }
    sm_config config;
    sm_memory_replay replay;
    sm_status status = sm_arguments_load(arguments, arguments->operands[0], NULL, &config, error);
    config.settings.mode = SM_MODE_IDEAL; /* a mode is of a run, and paper mode has no device */
    if (status == SM_OK) {
        status = sm_memory_replay_file(&config.settings, path, &replay, error);
    }
    if (status == SM_OK) {
        status = print_replay(arguments, &config.settings, &replay, error);
    }
    sm_config_free(&config);
    return status;
}

static const sm_option options[] = {
    {.name = "--replay",
     .argument = "FILE",
     .help = "A table with the columns issue_cycle (in ns), op (R or W), address and bytes."},
};

const sm_command sm_command_dram = {
    .name = "dram",
    .operands = "TOPOLOGY",
    .summary = "Run the memory alone on a trace of bursts.",
    .details = "  softmesh dram lpddr5-x32 --replay bursts.csv --set dram.channels=4",
    .min_operands = 1,
    .max_operands = 1,
    .options = options,
    .option_count = SM_COUNT(options),
    .run = run,
};
