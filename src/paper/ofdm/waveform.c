/* The paper's frequency-selective system as one of cabc's waveforms, and its transmitter. */
#include "waveform/waveform.h"

#include "dsp/fft.h"
#include "paper/ofdm/receiver.h"
#include "paper/ofdm/report.h"
#include "waveform/payload.h"

#include <string.h>

struct transmitter {
    struct cabc_arena arena;
    struct cabc_ofdm_layout layout;
    struct cabc_fft *fft;
    float complex *points;
    float complex *spectrum;
    float complex *symbol;
};

static enum cabc_status describe(const struct cabc_config *config,
                                 struct cabc_waveform_timing *timing, struct cabc_error *error)
{
    struct cabc_ofdm_format format;
    const enum cabc_status status = cabc_ofdm_plan(config, &format, error);
    if (status == CABC_OK) {
        *timing = (struct cabc_waveform_timing){
            .rate_hz = format.rate_hz,
            .occupied_hz = format.rate_hz * (double)(format.used + 2) / (double)format.size,
            .chip_samples = (double)format.period,
            .quiet_samples = (double)(OFDM_NULL_SYMBOLS * format.period),
            .continuous = true,
            .frame_bytes = format.frame_bytes,
            .frames_per_packet = 1,
            .packet_samples = cabc_ofdm_frame_samples(&format),
            .frame = cabc_ofdm_describe_frame(&format),
        };
    }
    return status;
}

static void destroy_transmitter(void *object)
{
    struct transmitter *transmitter = object;
    if (transmitter != NULL) {
        cabc_fft_destroy(transmitter->fft);
        cabc_arena_free(&transmitter->arena);
    }
}

static void *create_transmitter(const struct cabc_config *config, struct cabc_error *error)
{
    struct cabc_ofdm_format format;
    if (cabc_ofdm_plan(config, &format, error) != CABC_OK) {
        return NULL;
    }
    struct cabc_arena arena = {0};
    struct transmitter *transmitter = cabc_arena_alloc(&arena, 1, sizeof *transmitter);
    if (transmitter != NULL) {
        cabc_ofdm_layout_init(&transmitter->layout, &format, &arena);
        transmitter->fft = cabc_fft_create(format.size, NULL);
        transmitter->points =
            cabc_arena_alloc(&arena, cabc_ofdm_data_points(&format), sizeof(float complex));
        transmitter->spectrum = cabc_arena_alloc(&arena, format.size, sizeof(float complex));
        transmitter->symbol = cabc_arena_alloc(&arena, format.size, sizeof(float complex));
        transmitter->arena = arena;
    }
    if (transmitter == NULL || transmitter->fft == NULL || arena.failed) {
        destroy_transmitter(transmitter);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return transmitter;
}

static void transmit(void *object, const uint8_t *frames, float complex *samples)
{
    const struct transmitter *transmitter = object;
    const struct cabc_ofdm_format *format = &transmitter->layout.format;
    const float scale = 1 / sqrtf((float)format->used);
    cabc_payload_map(frames, format->frame_bytes, format->alphabet, cabc_ofdm_data_points(format),
                     transmitter->points);
    memset(samples, 0, OFDM_NULL_SYMBOLS * format->period * sizeof *samples);
    for (size_t symbol = 0; symbol < format->symbols; symbol++) {
        float complex *prefix = samples + (OFDM_NULL_SYMBOLS + symbol) * format->period;
        cabc_ofdm_fill_spectrum(&transmitter->layout, transmitter->points, symbol,
                                transmitter->spectrum);
        cabc_fft_inverse(transmitter->fft, transmitter->spectrum, transmitter->symbol);
        for (size_t i = 0; i < format->size; i++) {
            prefix[format->prefix + i] = scale * transmitter->symbol[i];
        }
        memcpy(prefix, prefix + format->size, format->prefix * sizeof *prefix);
    }
}

const struct cabc_waveform cabc_ofdm_waveform = {
    .describe = describe,
    .create_transmitter = create_transmitter,
    .transmit = transmit,
    .destroy_transmitter = destroy_transmitter,
    .create_receiver = cabc_ofdm_receiver_create,
    .push = cabc_ofdm_receiver_push,
    .flush = cabc_ofdm_receiver_flush,
    .set_detector = cabc_ofdm_receiver_set_detector,
    .destroy_receiver = cabc_ofdm_receiver_destroy,
};
