/* cabc synth: writes the simulation to a file, and what really happened to others. */
#include "base/number.h"
#include "base/numeric.h"
#include "base/same_file.h"
#include "cli/files.h"
#include "cli/interrupt.h"
#include "cli/progress.h"
#include "cli/source_flags.h"
#include "cli/tag_line.h"
#include "iq/file/file_name.h"
#include "iq/writer.h"
#include "report/json.h"
#include "report/recorder.h"
#include "report/sigmf_writer.h"
#include "sim/simulation.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum {
    BLOCK_VALUES = 8192
};

enum output {
    SAMPLES,
    METADATA,
    TRUTH,
    SWITCH_FILE,
    OUTPUTS
};

struct synthesis {
    struct cabc_simulation *simulation;
    struct cabc_iq_writer *writer;
    struct cabc_outfile *truth;
    struct cabc_outfile *switch_file;
    struct cabc_recording_paths sigmf_paths;
    struct cabc_feed feed; /* these two describe the samples for SigMF */
    struct cabc_origin origin;
    struct cabc_sigmf_writer metadata;
    bool has_metadata;
    uint64_t samples;
    uint64_t frames;
    uint64_t messages;
};

static void note_event(const struct cabc_event *event, void *user)
{
    struct synthesis *synthesis = user;
    synthesis->frames += event->frame != NULL;
    synthesis->messages += event->tag != NULL;
    if (synthesis->truth != NULL) {
        cabc_json_truth(synthesis->truth, event, cabc_simulation_rate_hz(synthesis->simulation));
    }
    if (synthesis->has_metadata) {
        cabc_sigmf_annotate_truth(&synthesis->metadata, event);
    }
}

static void note_states(const int8_t *states, size_t count, void *user)
{
    const struct synthesis *synthesis = user;
    if (synthesis->switch_file != NULL) {
        cabc_put_bytes(synthesis->switch_file, states, count);
    }
}

static enum cabc_status check_usage(struct cabc_invocation *invocation, struct cabc_error *error)
{
    const char *output = cabc_flag_value(invocation, "output");
    if (output == NULL) {
        return CABC_FAIL(error, CABC_INVALID,
                         "name the file to write with -o FILE, or -o - for stdout");
    }
    if (cabc_has_extension(output, "sigmf-meta sigmf-data") && strlen(output) >= CABC_TEXT_BYTES) {
        return CABC_FAIL(error, CABC_INVALID,
                         "the path of a SigMF recording has at most %d bytes; use a relative one",
                         CABC_TEXT_BYTES - 1);
    }
    const int tags = (cabc_flag_value(invocation, "message") != NULL) +
                     (cabc_flag_value(invocation, "no-tag") != NULL) +
                     (cabc_flag_value(invocation, "switch") != NULL);
    if (tags > 1) {
        return CABC_FAIL(error, CABC_INVALID, "choose one of --message, --no-tag and --switch");
    }
    return cabc_apply_source_flags(invocation, error);
}

/* No output may be an input, a recording or another output. */
static enum cabc_status check_outputs(const struct cabc_invocation *invocation,
                                      const struct cabc_source *source,
                                      const char *const outputs[OUTPUTS], struct cabc_error *error)
{
    for (size_t i = 0; i < OUTPUTS; i++) {
        if (outputs[i] == NULL) {
            continue;
        }
        if (cabc_source_check_output(source, outputs[i], error) != CABC_OK ||
            cabc_check_output(&invocation->config, outputs[i], error) != CABC_OK ||
            (i != TRUTH && cabc_check_not_terminal(outputs[i], error) != CABC_OK)) {
            return error->status;
        }
    }
    const char *bare_samples = outputs[METADATA] == NULL ? outputs[SAMPLES] : NULL;
    const bool allowed =
        cabc_check_may_replace(bare_samples, CABC_HOLDS_SAMPLES, error) == CABC_OK &&
        cabc_check_may_replace(outputs[TRUTH], CABC_HOLDS_RESULTS, error) == CABC_OK &&
        cabc_check_may_replace(outputs[SWITCH_FILE], CABC_HOLDS_SWITCH_STATES, error) == CABC_OK;
    return allowed ? cabc_check_distinct_outputs(outputs, OUTPUTS, error) : CABC_INVALID;
}

static bool begin_metadata(struct synthesis *synthesis, const struct cabc_config *config,
                           enum cabc_sample_format format, struct cabc_error *error)
{
    synthesis->feed = (struct cabc_feed){.format = format,
                                         .channels = (size_t)config->general.channels,
                                         .rate_hz = cabc_simulation_rate_hz(synthesis->simulation)};
    synthesis->origin =
        (struct cabc_origin){.config = config, .feed = &synthesis->feed, .simulated = true};
    synthesis->has_metadata = cabc_sigmf_begin(&synthesis->metadata, &synthesis->origin,
                                               synthesis->sigmf_paths.meta, error) == CABC_OK;
    return synthesis->has_metadata;
}

static enum cabc_status open_outputs(struct synthesis *synthesis,
                                     const struct cabc_invocation *invocation,
                                     struct cabc_error *error)
{
    const struct cabc_config *config = &invocation->config;
    const char *output = cabc_flag_value(invocation, "output");
    const bool is_sigmf = cabc_has_extension(output, "sigmf-meta sigmf-data");
    synthesis->sigmf_paths = cabc_recording_paths(output);
    const char *const paths[OUTPUTS] = {
        [SAMPLES] = is_sigmf ? synthesis->sigmf_paths.data : output,
        [METADATA] = is_sigmf ? synthesis->sigmf_paths.meta : NULL,
        [TRUTH] = cabc_flag_value(invocation, "truth"),
        [SWITCH_FILE] = cabc_flag_value(invocation, "save-switch"),
    };
    /* --format describes the recording if there is one, and the output otherwise. */
    const char *name = cabc_flag_value(invocation, "output-format");
    if (name == NULL) {
        name = config->source.file[0] == '\0' ? config->input.format : "";
    }
    enum cabc_sample_format format = CABC_CF32;
    if (check_outputs(invocation, cabc_simulation_source(synthesis->simulation), paths, error) !=
            CABC_OK ||
        cabc_iq_output_format(paths[SAMPLES], name, &format, error) != CABC_OK ||
        cabc_keep_unless_simulated(paths[METADATA], error) != CABC_OK) {
        return error->status;
    }
    const bool opened =
        (paths[TRUTH] == NULL ||
         (synthesis->truth = cabc_outfile_open(paths[TRUTH], error)) != NULL) &&
        (paths[SWITCH_FILE] == NULL ||
         (synthesis->switch_file = cabc_outfile_open(paths[SWITCH_FILE], error)) != NULL) &&
        (synthesis->writer = cabc_iq_writer_open(
             paths[SAMPLES], format, (size_t)config->general.channels, error)) != NULL &&
        (!is_sigmf || begin_metadata(synthesis, config, format, error));
    return opened ? CABC_OK : error->status;
}

static enum cabc_status write_samples(struct synthesis *synthesis, size_t antennas,
                                      struct cabc_error *error)
{
    static float complex samples[BLOCK_VALUES];
    const struct cabc_source_info *source =
        cabc_source_info(cabc_simulation_source(synthesis->simulation));
    const double total =
        (double)source->samples * cabc_simulation_rate_hz(synthesis->simulation) / source->rate_hz;
    const size_t capacity = BLOCK_VALUES / antennas;
    struct cabc_progress progress = cabc_progress_start();
    enum cabc_status status = CABC_OK;
    cabc_catch_interrupts();
    for (size_t count = capacity; status == CABC_OK && count == capacity && !cabc_interrupted();) {
        status = cabc_simulate(synthesis->simulation, samples, capacity, &count, error);
        status = status != CABC_OK
                     ? status
                     : cabc_iq_write(synthesis->writer, samples, count * antennas, error);
        synthesis->samples += count;
        if (total > 0) {
            cabc_progress_update(&progress, (double)synthesis->samples / total, "");
        }
    }
    cabc_progress_clear(&progress);
    return status;
}

/* Keeps the first failure. */
static enum cabc_status close_outputs(struct synthesis *synthesis, enum cabc_status status,
                                      struct cabc_error *error)
{
    enum cabc_status closed =
        cabc_iq_writer_close(synthesis->writer, status == CABC_OK ? error : NULL);
    status = status != CABC_OK ? status : closed;
    struct cabc_outfile *const files[] = {synthesis->truth, synthesis->switch_file};
    for (size_t i = 0; i < CABC_COUNT_OF(files); i++) {
        closed = cabc_outfile_close(files[i], status == CABC_OK ? error : NULL);
        status = status != CABC_OK ? status : closed;
    }
    if (synthesis->has_metadata) {
        closed = cabc_sigmf_save(&synthesis->metadata, true, status == CABC_OK ? error : NULL);
        status = status != CABC_OK ? status : closed;
    }
    cabc_sigmf_close(&synthesis->metadata);
    return status;
}

static void summarise(const struct synthesis *synthesis, const struct cabc_config *config)
{
    char frames[40] = "";
    char messages[48] = "";
    if (config->source.file[0] == '\0') {
        snprintf(frames, sizeof frames, ", %" PRIu64 " frames", synthesis->frames);
    }
    if (config->channel.tag) {
        snprintf(messages, sizeof messages, ", %" PRIu64 " whole tag messages",
                 synthesis->messages);
    }
    cabc_note("wrote %" PRIu64 " samples at %sS/s%s%s", synthesis->samples,
              cabc_format_si(cabc_simulation_rate_hz(synthesis->simulation)).text, frames,
              messages);
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    struct synthesis synthesis = {0};
    const struct cabc_simulation_plan plan = {.truth = {note_event, note_states, &synthesis}};
    if (check_usage(invocation, error) != CABC_OK) {
        return error->status;
    }
    synthesis.simulation = cabc_simulation_create(&invocation->config, &plan, error);
    if (synthesis.simulation == NULL) {
        return error->status;
    }
    enum cabc_status status = open_outputs(&synthesis, invocation, error);
    if (status == CABC_OK) {
        status = write_samples(&synthesis, (size_t)invocation->config.general.channels, error);
    }
    status = close_outputs(&synthesis, status, error);
    if (status == CABC_OK) {
        summarise(&synthesis, &invocation->config);
    }
    cabc_simulation_destroy(synthesis.simulation);
    return status;
}

static const struct cabc_flag flags[] = {
    {"output", 'o', "FILE",
     .help = "where to write the samples: raw, NAME.npy, or NAME.sigmf-meta with the settings and "
             "the truth; - is stdout"},
    {"output-format", .argument = "FORMAT",
     .help = "cf32, cs16, cs8 or cu8; by default the file's extension, or else cf32"},
    CABC_SOURCE_FLAGS,
    CABC_TAG_FLAGS,
    {"no-tag", .key = "channel.tag", .value = "false", .help = "leave the tag out"},
    {"switch", .argument = "FILE", .key = "channel.switch_file"},
    {"save-switch", .argument = "FILE",
     .help = "write the tag's load state, an int8 for each sample of the source"},
    {"tag-level", .argument = "DB", .key = "channel.tag_level_db"},
    {"snr", .argument = "DB", .key = "channel.snr_db"},
    {"channels", .argument = "M", .key = "channels"},
    {"paths", .argument = "N", .key = "channel.paths"},
    {"cfo", .argument = "HZ", .key = "channel.cfo_hz"},
    {"seed", .argument = "N", .key = "seed"},
    {"truth", .argument = "FILE",
     .help = "write the frames, bursts and whole tag messages that were sent, as JSON Lines"},
    {0},
};

const struct cabc_command cabc_synth_command = {
    .name = "synth",
    .usage = "-o FILE [options]",
    .summary = "simulate a source, a tag and a channel into a file",
    .examples = "cabc synth -o air.cs16 --packets 200 --phy-rate 24 --message 'hello' --paths 4\n"
                "cabc synth -o air.cs16 --source router.cs16 --passes 10 --tag-level -30\n"
                "cabc synth -c home -o home.sigmf-meta\n"
                "cabc synth -c desk -o - | cabc rx -\n",
    .flags = flags,
    .run = run,
};
