/* cabc rx: decodes a recording or a radio. This is the stream's output thread. */
#include "base/number.h"
#include "base/numeric.h"
#include "cli/files.h"
#include "cli/interrupt.h"
#include "cli/progress.h"
#include "cli/radio_flags.h"
#include "cli/rx_input.h"
#include "console/console.h"
#include "iq/diagnose/advice.h"
#include "iq/diagnose/diagnosis.h"
#include "report/outputs.h"
#include "report/recorder.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* The longest that a key, or the progress bar, waits for attention. */
static const double IDLE_S = 0.05;

/* Events taken in one go before the outputs are flushed and the console is drawn. */
static const size_t MOST_BATCH = 2000;

struct reception {
    struct cabc_rx_input input;
    struct cabc_stream *stream;
    struct cabc_outputs *outputs;
    struct cabc_recorder *recorder;
    struct cabc_recording_paths kept; /* an earlier recording, named after the console closes */
    struct cabc_console *console;
    struct cabc_progress progress;
};

static void show_progress(struct reception *reception)
{
    const uint64_t total = reception->input.origin.samples;
    if (total > 0 && reception->progress.on_terminal &&
        !cabc_outputs_use_terminal(reception->outputs)) {
        const struct cabc_stream_status status = cabc_stream_status(reception->stream);
        char note[64];
        snprintf(note, sizeof note, "%" PRIu64 " frames, %" PRIu64 " tag messages",
                 status.counts[CABC_COUNT_FRAMES], status.counts[CABC_COUNT_TAG_MESSAGES]);
        cabc_progress_update(&reception->progress,
                             (double)status.counts[CABC_COUNT_SAMPLES] / (double)total, note);
    }
}

static void show(struct reception *reception)
{
    if (reception->console != NULL) {
        cabc_console_update(reception->console, cabc_outputs_rates(reception->outputs));
    } else {
        show_progress(reception);
    }
}

/* A failed output stops the stream, whose events are still taken, so that it can end. Each output
 * reports its failure when it is closed. */
static void take_events(struct reception *reception)
{
    struct cabc_ring *events = cabc_stream_events(reception->stream);
    show(reception);
    while (cabc_ring_await_data(events, IDLE_S)) {
        const struct cabc_item *item = NULL;
        for (size_t taken = 0; taken < MOST_BATCH && (item = cabc_ring_peek(events)) != NULL;
             taken++) {
            cabc_outputs_take(reception->outputs, item);
            if (reception->console != NULL) {
                cabc_console_take(reception->console, item);
            }
            cabc_item_release(events, item);
        }
        if (cabc_outputs_flush(reception->outputs, NULL) != CABC_OK ||
            (reception->recorder != NULL && cabc_recorder_failed(reception->recorder))) {
            cabc_stream_stop(reception->stream);
        }
        show(reception);
    }
    cabc_progress_clear(&reception->progress);
}

/* Each later finding replaces the one before. */
static struct cabc_advice advise(const struct reception *reception,
                                 const struct cabc_stream_status *status)
{
    const struct cabc_rx_input *input = &reception->input;
    struct cabc_general_config settings = input->origin.config->general;
    settings.detector = status->detector;
    struct cabc_advice advice = cabc_advise(status->counts, &settings, input->feed.live);
    if (input->reader != NULL && !cabc_interrupted()) {
        const struct cabc_diagnosis diagnosis = cabc_diagnose(&(struct cabc_symptoms){
            input->origin.config, status->counts, input->reader, input->head, input->head_bytes});
        if (diagnosis.found) {
            advice = cabc_say("%s", diagnosis.message);
        }
    }
    double square_db = 0;
    if (cabc_outputs_heard_square(reception->outputs, &square_db)) {
        advice = cabc_say(
            "a tag in square mode answered at up to %.1f dB; it sends messages in the other modes",
            square_db);
    }
    if (status->counts[CABC_COUNT_FRAMES] > 0 && cabc_outputs_lack_symbols(reception->outputs)) {
        advice = cabc_say("--symbols got none, as it leaves out STBC and two streams");
    }
    if (cabc_outputs_doubt_truth(reception->outputs, status)) {
        advice =
            cabc_say("most of what was decoded is not in the truth file, so the error rates mean "
                     "nothing; is that file from another run?");
    }
    return advice;
}

static void warn(const struct reception *reception, const struct cabc_stream_status *status,
                 const char *advice)
{
    cabc_note_kept(&reception->kept);
    const char *warning = NULL;
    for (size_t i = 0; reception->input.reader != NULL &&
                       (warning = cabc_iq_warning(reception->input.reader, i)) != NULL;
         i++) {
        cabc_note("%s", warning);
    }
    if (status->counts[CABC_COUNT_SAMPLES_INVALID] > 0) {
        cabc_note("%" PRIu64 " samples were NaN, infinite or huge, and were taken as zero",
                  status->counts[CABC_COUNT_SAMPLES_INVALID]);
    }
    if (status->events_dropped > 0) {
        cabc_note("%" PRIu64 " events were dropped, as the output took them too slowly",
                  status->events_dropped);
    }
    if (status->samples_unrecorded > 0) {
        cabc_note("%" PRIu64 " samples are missing from the recording, as the disk was too slow; "
                  "its metadata marks where",
                  status->samples_unrecorded);
    }
    if (advice[0] != '\0') {
        cabc_note("%s", advice);
    }
}

/* When stdout's reader leaves, as `head` does, the run ends quietly. With a recording and an output
 * file it is an error, as the user expects that file to cover the whole recording. */
static enum cabc_status explain_failed_output(const struct reception *reception,
                                              struct cabc_error *error)
{
    const struct cabc_output_config *config = &reception->input.origin.config->output;
    const char *const paths[] = {config->json, config->pcap, config->estimates, config->symbols,
                                 config->record};
    for (size_t i = 0; i < CABC_COUNT_OF(paths); i++) {
        if (paths[i][0] != '\0' && strcmp(paths[i], "-") != 0 && !reception->input.feed.live &&
            cabc_reader_left(error)) {
            return CABC_FAIL(error, CABC_FAILED,
                             "stdout was closed, so %s may not cover the whole recording",
                             paths[i]);
        }
    }
    return CABC_FAILED;
}

/* Ends everything in order, and keeps the first failure. */
static enum cabc_status finish(struct reception *reception, enum cabc_status result,
                               struct cabc_error *error)
{
    cabc_console_close(reception->console, result == CABC_OK);
    const enum cabc_status streamed =
        cabc_stream_finish(reception->stream, result == CABC_OK ? error : NULL);
    result = result != CABC_OK ? result : streamed;
    const enum cabc_status recorded =
        cabc_recorder_finish(reception->recorder, result == CABC_OK ? error : NULL);
    result = result != CABC_OK ? result : recorded;

    const struct cabc_stream_status status = cabc_stream_status(reception->stream);
    const bool began = result == CABC_OK || status.counts[CABC_COUNT_SAMPLES] > 0;
    const struct cabc_advice advice =
        result == CABC_OK ? advise(reception, &status) : (struct cabc_advice){""};
    const enum cabc_status written = cabc_outputs_close(
        reception->outputs, began ? &status : NULL, advice.text, result == CABC_OK ? error : NULL);
    warn(reception, &status, written == CABC_OK ? advice.text : "");
    return result != CABC_OK || written == CABC_OK ? result
                                                   : explain_failed_output(reception, error);
}

static enum cabc_status receive(struct reception *reception, const struct cabc_config *config,
                                struct cabc_error *error)
{
    const struct cabc_origin *origin = &reception->input.origin;
    const bool opened =
        (!config->output.console ||
         (reception->console = cabc_console_create(origin, reception->stream, error)) != NULL) &&
        (reception->outputs = cabc_outputs_open(origin, error)) != NULL &&
        (config->output.record[0] == '\0' ||
         (cabc_recording_keep(config->output.record, &reception->kept, error) == CABC_OK &&
          (reception->recorder = cabc_recorder_start(
               origin, cabc_stream_recording(reception->stream), error)) != NULL));
    if (!opened) {
        return finish(reception, error->status, error);
    }
    /* Only now, as opening a named pipe waits for its reader, and Ctrl-C must end that. */
    cabc_catch_interrupts();
    if (origin->feed->live) {
        cabc_note("%s listens at %sHz, %sS/s, gain %s; Ctrl-C stops it", origin->name,
                  cabc_format_si(config->general.freq_hz).text,
                  cabc_format_si(origin->feed->rate_hz).text,
                  cabc_gains_text(&origin->feed->gains).text);
    }
    cabc_outputs_measure(reception->outputs, reception->stream);
    reception->progress = cabc_progress_start();
    const enum cabc_status status = cabc_stream_start(reception->stream, error);
    take_events(reception);
    return finish(reception, status, error);
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    struct cabc_config *config = &invocation->config;
    if (cabc_apply_radio_flags(invocation, "radio.gain_db", "radio.gains", error) != CABC_OK) {
        return error->status;
    }
    /* A console on a recording is for watching it. */
    config->rx.realtime = config->rx.realtime ||
                          (config->output.console && !cabc_config_given(config, "rx.realtime"));

    struct reception reception = {0};
    enum cabc_status status = cabc_rx_input_open(&reception.input, invocation, error);
    status =
        status != CABC_OK ? status : cabc_rx_check_outputs(&reception.input, invocation, error);
    if (status == CABC_OK) {
        const struct cabc_stream_plan plan = {
            .feed = reception.input.feed,
            .config = config,
            .with_estimates = config->output.estimates[0] != '\0',
            .with_symbols = config->output.symbols[0] != '\0',
            .with_bursts = true,
            .watched = config->output.console,
            .recorded = config->output.record[0] != '\0',
            .interrupted = cabc_interrupted,
        };
        reception.stream = cabc_stream_create(&plan, error);
        status = reception.stream != NULL ? receive(&reception, config, error) : error->status;
    }
    cabc_stream_destroy(reception.stream);
    cabc_rx_input_close(&reception.input);
    return status;
}

static const struct cabc_flag flags[] = {
    {"format", .argument = "FORMAT", .key = "input.format"},
    {"rate", .argument = "HZ", .key = "rate_mhz"},
    {"channels", .argument = "M", .key = "channels"},
    {"select", .argument = "NAME", .key = "input.select"},
    {"skip-bytes", .argument = "N", .key = "input.skip_bytes"},
    {"swap-iq", .key = "input.swap_iq", .value = "true"},
    {"offset", .argument = "HZ", .key = "input.offset_mhz"},
    {"skip", .argument = "S", .key = "input.skip_s"},
    {"start", .argument = "SAMPLE", .key = "input.start"},
    {"length", .argument = "SAMPLES", .key = "input.length"},
    {"duration", .argument = "S", .key = "rx.duration_s"},
    {"realtime", .key = "rx.realtime", .value = "true"},
    {"loop", .key = "rx.loop", .value = "true"},
    CABC_RADIO_FLAGS,
    {"antenna", .argument = "NAME", .key = "radio.antenna"},
    {"waveform", .argument = "NAME", .key = "waveform"},
    {"detector", .argument = "NAME", .key = "detector"},
    CABC_TAG_IDENTITY_FLAGS,
    {"only", .argument = "KIND", .key = "output.only"},
    {"json", .argument = "FILE", .key = "output.json"},
    {"pcap", .argument = "FILE", .key = "output.pcap"},
    {"record", .argument = "BASE", .key = "output.record"},
    {"estimates", .argument = "FILE", .key = "output.estimates"},
    {"symbols", .argument = "FILE", .key = "output.symbols"},
    {"measure", .key = "output.measure", .value = "true"},
    {"truth", .argument = "FILE", .key = "output.truth"},
    {"console", .key = "output.console", .value = "true"},
    {0},
};

const struct cabc_command cabc_rx_command = {
    .name = "rx",
    .usage = "FILE... | - | --device ARGS [options]",
    .summary = "decode the source and the tag, from a recording or a radio",
    .examples = "cabc rx capture.cs16\n"
                "cabc rx capture.raw --format cf32 --rate 25M --json -\n"
                "cabc rx --device driver=hackrf --channel 6 --gain LNA=24,VGA=20 --console\n"
                "cabc rx --duration 2\n"
                "\n"
                "Several FILEs are one for each antenna. With no FILE, rx listens to the radio\n"
                "in the configuration, which by default is the virtual one.\n",
    .flags = flags,
    .max_operands = CABC_MAX_ANTENNAS,
    .run = run,
};
