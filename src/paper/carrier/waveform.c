/* The paper's flat-fading system as one of cabc's waveforms, and its transmitter. */
#include "waveform/waveform.h"

#include "base/numeric.h"
#include "paper/carrier/format.h"
#include "paper/carrier/receiver.h"
#include "waveform/payload.h"

#include <stdlib.h>
#include <string.h>

struct transmitter {
    struct cabc_carrier_format format;
    struct cabc_carrier_pulse pulse;
    float complex symbols[];
};

static enum cabc_status describe(const struct cabc_config *config,
                                 struct cabc_waveform_timing *timing, struct cabc_error *error)
{
    struct cabc_carrier_format format;
    const enum cabc_status status = cabc_carrier_plan(config, &format, error);
    if (status == CABC_OK) {
        *timing = (struct cabc_waveform_timing){
            .rate_hz = format.rate_hz,
            .occupied_hz = (1 + CARRIER_ROLL_OFF) * format.rate_hz / CARRIER_SYMBOL_SAMPLES,
            .chip_samples = (double)(CARRIER_SYMBOL_SAMPLES * format.k),
            .quiet_samples = (double)format.null_samples,
            .continuous = true,
            .frame_bytes = format.frame_bytes,
            .frames_per_packet = 1,
            .packet_samples = cabc_carrier_packet_samples(&format),
            .frame = {.format = CABC_FORMAT_CARRIER,
                      .mcs = -1,
                      .rate_mbps = CABC_QPSK * format.rate_hz / CARRIER_SYMBOL_SAMPLES / 1e6},
        };
    }
    return status;
}

static void *create_transmitter(const struct cabc_config *config, struct cabc_error *error)
{
    struct cabc_carrier_format format;
    if (cabc_carrier_plan(config, &format, error) != CABC_OK) {
        return NULL;
    }
    struct transmitter *transmitter =
        calloc(1, sizeof *transmitter + format.symbols * sizeof(float complex));
    if (transmitter == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    transmitter->format = format;
    cabc_carrier_design_pulse(&transmitter->pulse);
    for (size_t i = 0; i < format.preamble_symbols; i++) {
        transmitter->symbols[i] = cabc_carrier_preamble(i);
    }
    return transmitter;
}

/* The pulses are cut off at both ends of the packet, so that its envelope rises within a sample of
 * the first chip's edge: a tag times its chips from there. */
static void transmit(void *object, const uint8_t *frames, float complex *samples)
{
    struct transmitter *transmitter = object;
    const struct cabc_carrier_format *format = &transmitter->format;
    const int64_t count = CARRIER_SYMBOL_SAMPLES * (int64_t)format->symbols;
    float complex *burst = samples + format->null_samples;
    cabc_payload_map(frames, format->frame_bytes, CABC_QPSK,
                     format->symbols - format->preamble_symbols,
                     transmitter->symbols + format->preamble_symbols);
    memset(samples, 0, cabc_carrier_packet_samples(format) * sizeof *samples);
    for (size_t i = 0; i < format->symbols; i++) {
        const float complex symbol = transmitter->symbols[i] * cabc_carrier_turn(i);
        const struct cabc_carrier_placed_pulse pulse = cabc_carrier_pulse_at(
            &transmitter->pulse, CARRIER_SYMBOL_MIDDLE + CARRIER_SYMBOL_SAMPLES * (double)i);
        const int64_t end = CABC_MIN(pulse.first_sample + CARRIER_PULSE_TAPS, count);
        for (int64_t n = CABC_MAX(pulse.first_sample, 0); n < end; n++) {
            burst[n] += symbol * crealf(pulse.taps[n - pulse.first_sample]);
        }
    }
}

const struct cabc_waveform cabc_carrier_waveform = {
    .describe = describe,
    .create_transmitter = create_transmitter,
    .transmit = transmit,
    .destroy_transmitter = free,
    .create_receiver = cabc_carrier_receiver_create,
    .push = cabc_carrier_receiver_push,
    .flush = cabc_carrier_receiver_flush,
    .set_detector = cabc_carrier_receiver_set_detector,
    .destroy_receiver = cabc_carrier_receiver_destroy,
};
