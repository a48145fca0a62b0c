#include "wifi/transmit/transmitter.h"

#include "base/arena.h"
#include "dsp/fft.h"
#include "dsp/kernels.h"
#include "dsp/random.h"
#include "wifi/dsss/format/modulator.h"
#include "wifi/format/ampdu.h"
#include "wifi/format/codec.h"
#include "wifi/format/training.h"
#include "wifi/transmit/spatial_mapping.h"

#include <string.h>

enum {
    FFT_SIZES = 3, /* 64, 128 and 256 */
};

/* All that the spatial mappings depend on. */
struct mapping_key {
    uint64_t antennas;
    uint64_t streams;
    uint64_t tones;
    uint64_t beamformed;
    uint64_t steering_seed;
};

struct cabc_wifi_transmitter {
    struct cabc_arena arena;
    const struct cabc_kernels *kernels;
    struct cabc_fft *fft[FFT_SIZES];
    struct cabc_ppdu_codec *codec;
    struct cabc_random random;
    struct mapping_key mapped;
    struct cabc_spatial_mapping legacy_mapping;
    struct cabc_spatial_mapping stream_mapping;
    struct cabc_ppdu_layout layout;
    uint8_t psdu[PPDU_MAX_BYTES];
    _Alignas(64) float complex streams[PPDU_MAX_STREAMS][PPDU_MAX_BINS];
};

struct cabc_wifi_transmitter *cabc_wifi_transmitter_create(struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_wifi_transmitter *transmitter = cabc_arena_alloc(&arena, 1, sizeof *transmitter);
    if (transmitter == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    const enum cabc_simd simd = cabc_simd_best();
    transmitter->arena = arena;
    transmitter->kernels = CABC_SIMD_PICK(cabc_kernels, simd);
    transmitter->codec = cabc_ppdu_codec_create(simd, error);
    cabc_random_seed(&transmitter->random, 0, 0, simd);
    bool made = transmitter->codec != NULL;
    for (size_t i = 0; i < FFT_SIZES && made; i++) {
        transmitter->fft[i] = cabc_fft_create((size_t)PPDU_LEGACY_BINS << i, error);
        made = transmitter->fft[i] != NULL;
    }
    if (!made) {
        cabc_wifi_transmitter_destroy(transmitter);
        return NULL;
    }
    return transmitter;
}

void cabc_wifi_transmitter_destroy(struct cabc_wifi_transmitter *transmitter)
{
    if (transmitter != NULL) {
        for (size_t i = 0; i < FFT_SIZES; i++) {
            cabc_fft_destroy(transmitter->fft[i]);
        }
        cabc_ppdu_codec_destroy(transmitter->codec);
        cabc_arena_free(&transmitter->arena);
    }
}

static void prepare_mappings(struct cabc_wifi_transmitter *transmitter,
                             const struct cabc_ppdu_layout *layout, size_t antennas,
                             uint64_t steering_seed)
{
    const struct mapping_key key = {antennas, layout->space_time_streams,
                                    (uint64_t)(layout->tones - cabc_tone_plans),
                                    layout->mode.beamformed, steering_seed};
    if (memcmp(&key, &transmitter->mapped, sizeof key) != 0) {
        transmitter->mapped = key;
        cabc_map_legacy_fields(layout, antennas, &transmitter->legacy_mapping);
        cabc_map_streams(layout, antennas, steering_seed, &transmitter->stream_mapping);
    }
}

/* Fills the data subcarriers of a symbol that is only imitated. VHT-SIG-B is BPSK, and the same on
 * every stream but for a sign. */
static void put_random_points(struct cabc_wifi_transmitter *transmitter,
                              const struct cabc_ppdu_layout *layout, enum cabc_ppdu_field field)
{
    const unsigned point_bits = field == PPDU_DATA ? layout->modulation.point_bits : 1;
    const unsigned levels = 1U << (point_bits + 1) / 2;
    const float scale = 1 / sqrtf(cabc_ppdu_mean_square(point_bits));
    unsigned bins[PPDU_MAX_BINS];
    const size_t count = cabc_tones_list_data(layout->tones, bins);
    uint8_t draws[2 * PPDU_MAX_BINS];
    for (size_t s = 0; s < layout->space_time_streams; s++) {
        if (s == 0 || field == PPDU_DATA) {
            cabc_random_bytes(&transmitter->random, 2 * count, draws);
        }
        const float gain = field == PPDU_DATA ? scale : cabc_ppdu_ltf_sign(s, 0);
        for (size_t i = 0; i < count; i++) {
            const float re = (float)(2 * (draws[2 * i] % levels) + 1) - (float)levels;
            const float im = (float)(2 * (draws[2 * i + 1] % levels) + 1) - (float)levels;
            transmitter->streams[s][bins[i]] = gain * cabc_complex(re, point_bits > 1 ? im : 0);
        }
    }
}

/* Writes the samples that follow a symbol's prefix on one antenna, at unit mean power. */
static void synthesise(struct cabc_wifi_transmitter *transmitter,
                       const struct cabc_ppdu_layout *layout, size_t symbol, size_t antenna,
                       float complex *body)
{
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    const bool is_legacy = layout->mode.format == PPDU_LEGACY || symbol < layout->first_mapped;
    const struct cabc_spatial_mapping *mapping =
        is_legacy ? &transmitter->legacy_mapping : &transmitter->stream_mapping;
    /* HE's headers have four more subcarriers than its legacy training, and set the level of both.
     */
    const struct cabc_tone_plan *tones =
        &cabc_tone_plans[is_legacy ? layout->symbol[PPDU_L_SIG_SYMBOL].tones : at->tones];
    const size_t step = tones->bins / at->bins;
    const float scale = (float)step / sqrtf((float)tones->used);

    _Alignas(64) float complex sum[PPDU_MAX_BINS];
    memset(sum, 0, at->bins * sizeof *sum);
    for (size_t s = 0; s < cabc_ppdu_streams_in(layout, symbol); s++) {
        const float complex *gain = mapping->gain[antenna][s];
        for (size_t bin = 0; bin < at->bins && step > 1; bin++) {
            body[bin] = gain[bin * step];
        }
        transmitter->kernels->multiply(transmitter->streams[s], step > 1 ? body : gain, at->bins,
                                       body);
        transmitter->kernels->add_scaled(body, scale, at->bins, sum);
    }
    cabc_fft_inverse(transmitter->fft[at->bins / (2 * PPDU_LEGACY_BINS)], sum, body);
}

void cabc_wifi_modulate(struct cabc_wifi_transmitter *transmitter,
                        const struct cabc_ppdu_layout *layout, size_t antennas,
                        uint64_t steering_seed, unsigned scrambler_seed, const uint8_t *psdu,
                        float complex *samples)
{
    const bool imitated = layout->obstacle != PPDU_DECODABLE;
    prepare_mappings(transmitter, layout, antennas, steering_seed);
    cabc_ppdu_begin(transmitter->codec, layout);
    if (!imitated) {
        cabc_ppdu_encode(transmitter->codec, psdu, scrambler_seed);
    }
    float complex overlap[WIFI_MAX_TX_ANTENNAS] = {0};
    for (size_t symbol = 0; symbol < layout->symbols; symbol++) {
        const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
        cabc_ppdu_sent_symbol(transmitter->codec, symbol, transmitter->streams[0], PPDU_MAX_BINS);
        if (imitated && at->field >= PPDU_VHT_SIG_B) {
            put_random_points(transmitter, layout, at->field);
        }
        /* HE's packet extension may be anything of the same power: the last symbol goes on. */
        const size_t more = symbol + 1 == layout->symbols ? layout->mode.extension_samples : 0;
        for (size_t a = 0; a < antennas; a++) {
            _Alignas(64) float complex body[PPDU_MAX_BINS];
            synthesise(transmitter, layout, symbol, a, body);
            float complex *out = samples + a * (layout->samples + 1) + at->start;
            memcpy(out, body + at->bins - at->prefix, at->prefix * sizeof *body);
            memcpy(out + at->prefix, body, at->bins * sizeof *body);
            for (size_t i = 0; i < more; i++) {
                out[at->prefix + at->bins + i] = body[i % at->bins];
            }
            /* The standard's window: neighbouring symbols share one sample, half each. */
            out[0] = out[0] / 2 + overlap[a];
            overlap[a] = body[more % at->bins] / 2;
        }
    }
    for (size_t a = 0; a < antennas; a++) {
        samples[a * (layout->samples + 1) + layout->samples] = overlap[a];
    }
}

void cabc_wifi_transmit(struct cabc_wifi_transmitter *transmitter,
                        const struct cabc_wifi_transmission *transmission, unsigned scrambler_seed,
                        const uint8_t *frames, float complex *samples)
{
    if (transmission->mode.format == PPDU_DSSS) {
        const struct cabc_dsss_mode mode = cabc_wifi_dsss_mode(transmission);
        cabc_dsss_modulate(&mode, frames, samples);
        return;
    }
    struct cabc_ppdu_layout *layout = &transmitter->layout;
    cabc_wifi_lay_out(transmission, layout);
    if (layout->obstacle == PPDU_DECODABLE) {
        cabc_psdu_pack(layout, frames, CABC_MAX(transmission->frames, 1), transmission->frame_bytes,
                       transmitter->psdu);
    }
    cabc_wifi_modulate(transmitter, layout,
                       CABC_MAX(transmission->antennas, layout->space_time_streams),
                       transmission->steering_seed, scrambler_seed, transmitter->psdu, samples);
}
