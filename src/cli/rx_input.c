#include "cli/rx_input.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "base/same_file.h"
#include "cli/files.h"
#include "cli/interrupt.h"
#include "iq/diagnose/diagnosis.h"
#include "radio/gains.h"
#include "receiver/waveforms.h"
#include "report/recorder.h"

#include <stdlib.h>
#include <string.h>

static enum cabc_status read_recording(void *self, void *samples, size_t capacity,
                                       struct cabc_iq_block *block, struct cabc_error *error)
{
    struct cabc_rx_input *input = self;
    const enum cabc_status status = cabc_iq_read(input->reader, samples, capacity, block, error);
    if (status != CABC_OK) {
        return status;
    }
    const size_t wanted =
        cabc_iq_info(input->reader)->can_rewind ? CABC_TRIAGE_BYTES : CABC_DIAGNOSIS_BYTES;
    const size_t kept =
        CABC_MIN(block->count * cabc_feed_sample_bytes(&input->feed), wanted - input->head_bytes);
    memcpy(input->head + input->head_bytes, samples, kept);
    input->head_bytes += kept;
    if (block->ended && input->loops) {
        block->ended = false;
        return cabc_iq_rewind(input->reader, error);
    }
    return CABC_OK;
}

static enum cabc_status open_recording(struct cabc_rx_input *input,
                                       struct cabc_invocation *invocation, struct cabc_error *error)
{
    struct cabc_config *config = &invocation->config;
    struct cabc_waveform_timing timing;
    if (cabc_flag_value(invocation, "device") != NULL) {
        return CABC_FAIL(error, CABC_INVALID, "give a recording or --device, not both");
    }
    if (cabc_centre_frequency(config, config->input.offset_hz, &config->general.freq_hz, error) !=
        CABC_OK) {
        return CABC_INVALID;
    }
    input->reader = cabc_iq_open(invocation->operands, invocation->operand_count, config, error);
    if (input->reader == NULL) {
        return error->status;
    }
    const struct cabc_iq_info *info = cabc_iq_info(input->reader);
    input->loops = config->rx.loop;
    if (input->loops && !info->can_rewind) {
        return CABC_FAIL(error, CABC_INVALID, "--loop needs a file; a pipe cannot be read twice");
    }
    cabc_iq_configure(input->reader, config);
    if (cabc_iq_recall_settings(input->reader, cabc_config_describes_signal, config, error) !=
            CABC_OK ||
        cabc_waveform_of(config)->describe(config, &timing, error) != CABC_OK) {
        return error->status;
    }
    input->feed = (struct cabc_feed){
        .format = info->format,
        .channels = info->channels,
        .rate_hz = config->general.rate_hz > 0 ? config->general.rate_hz : timing.rate_hz,
        .is_quick = info->is_seekable,
        .self = input,
        .read = read_recording,
    };
    input->origin.name = invocation->operands[0];
    input->origin.first_sample = info->first_sample;
    input->origin.samples = input->loops ? 0 : info->samples;
    input->head = malloc(CABC_DIAGNOSIS_BYTES);
    return input->head != NULL ? CABC_OK : CABC_OUT_OF_MEMORY(error);
}

static enum cabc_status read_radio(void *self, void *samples, size_t capacity,
                                   struct cabc_iq_block *block, struct cabc_error *error)
{
    (void)capacity;
    return cabc_listener_read(self, samples, block, error);
}

static const struct cabc_gains *step_gain(void *self, int steps)
{
    struct cabc_radio *radio = &((struct cabc_listener *)self)->radio;
    cabc_radio_step_gain(radio, steps);
    return &radio->gains;
}

static enum cabc_status open_radio(struct cabc_rx_input *input, struct cabc_config *config,
                                   struct cabc_error *error)
{
    const enum cabc_status status = cabc_listener_open(&input->listener, config, error);
    if (status != CABC_OK) {
        return status;
    }
    const struct cabc_radio *radio = &input->listener.radio;
    config->general.rate_hz = radio->rate_hz;
    config->general.freq_hz = radio->freq_hz;
    input->feed = (struct cabc_feed){
        .format = radio->format,
        .channels = radio->channels,
        .rate_hz = radio->rate_hz,
        .live = true,
        .block_samples = input->listener.block_samples,
        .self = &input->listener,
        .read = read_radio,
        .step_gain = step_gain,
        .gains = radio->gains,
    };
    input->origin.name = radio->name;
    input->origin.start_utc_s = cabc_seconds_of(CLOCK_REALTIME);
    return CABC_OK;
}

enum cabc_status cabc_rx_input_open(struct cabc_rx_input *input, struct cabc_invocation *invocation,
                                    struct cabc_error *error)
{
    *input = (struct cabc_rx_input){.origin = {.config = &invocation->config,
                                               .feed = &input->feed,
                                               .interrupted = cabc_interrupted}};
    return invocation->operand_count > 0 ? open_recording(input, invocation, error)
                                         : open_radio(input, &invocation->config, error);
}

void cabc_rx_input_close(struct cabc_rx_input *input)
{
    cabc_iq_close(input->reader);
    cabc_listener_close(&input->listener);
    free(input->head);
}

static enum cabc_status check_output(const struct cabc_rx_input *input,
                                     const struct cabc_invocation *invocation, const char *output,
                                     struct cabc_error *error)
{
    const enum cabc_status status = cabc_check_output(&invocation->config, output, error);
    return status == CABC_OK && input->reader != NULL
               ? cabc_iq_check_output(input->reader, output, error)
               : status;
}

enum cabc_status cabc_rx_check_outputs(const struct cabc_rx_input *input,
                                       const struct cabc_invocation *invocation,
                                       struct cabc_error *error)
{
    const struct cabc_output_config *config = &invocation->config.output;
    if (strcmp(config->estimates, "-") == 0 || strcmp(config->symbols, "-") == 0 ||
        strcmp(config->record, "-") == 0) {
        return CABC_FAIL(
            error, CABC_INVALID,
            "--estimates, --symbols and --record need files, as they are revised while they grow");
    }
    const struct cabc_recording_paths recording = config->record[0] != '\0'
                                                      ? cabc_recording_paths(config->record)
                                                      : (struct cabc_recording_paths){"", ""};
    const char *const outputs[] = {config->json,    config->pcap,   config->estimates,
                                   config->symbols, recording.data, recording.meta};
    enum cabc_status status = cabc_check_not_terminal(config->pcap, error);
    status = status != CABC_OK
                 ? status
                 : cabc_check_distinct_outputs(outputs, CABC_COUNT_OF(outputs), error);
    for (size_t i = 0; i < CABC_COUNT_OF(outputs) && status == CABC_OK; i++) {
        status =
            outputs[i][0] != '\0' ? check_output(input, invocation, outputs[i], error) : CABC_OK;
        const bool holds_results = outputs[i] != recording.data && outputs[i] != recording.meta;
        if (status == CABC_OK && holds_results) {
            status = cabc_check_may_replace(outputs[i], CABC_HOLDS_RESULTS, error);
        }
    }
    return status == CABC_OK && config->json[0] == '\0'
               ? check_output(input, invocation, "-", error)
               : status;
}
