#include "wifi/transmit/transmitter.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "dsp/fft.h"
#include "wifi/format/header.h"

#include <string.h>

struct cabc_wifi_transmitter {
    struct cabc_arena arena;
    struct cabc_fft *fft;
    struct cabc_wifi_coding coding;
    struct cabc_wifi_contents contents;
};

struct cabc_wifi_transmitter *cabc_wifi_transmitter_create(struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_wifi_transmitter *transmitter = cabc_arena_alloc(&arena, 1, sizeof *transmitter);
    if (transmitter == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    transmitter->arena = arena;
    transmitter->fft = cabc_fft_create(WIFI_BINS, error);
    if (transmitter->fft == NULL) {
        cabc_wifi_transmitter_destroy(transmitter);
        return NULL;
    }
    cabc_wifi_coding_init(&transmitter->coding);
    return transmitter;
}

void cabc_wifi_transmitter_destroy(struct cabc_wifi_transmitter *transmitter)
{
    if (transmitter != NULL) {
        cabc_fft_destroy(transmitter->fft);
        cabc_arena_free(&transmitter->arena);
    }
}

void cabc_wifi_transmit(struct cabc_wifi_transmitter *transmitter,
                        const struct cabc_wifi_mode *mode, unsigned scrambler_seed,
                        const uint8_t *bytes, float complex *samples)
{
    struct cabc_wifi_contents *contents = &transmitter->contents;
    contents->mode = *mode;
    contents->signal = cabc_wifi_signal(mode);
    contents->ht_sig = cabc_wifi_is_ht(mode) ? cabc_wifi_ht_sig(mode) : 0;
    cabc_wifi_scramble(&transmitter->coding, mode, scrambler_seed, bytes, &contents->bits);
    cabc_wifi_modulate(transmitter, contents, samples);
}

void cabc_wifi_modulate(struct cabc_wifi_transmitter *transmitter,
                        const struct cabc_wifi_contents *contents, float complex *samples)
{
    const struct cabc_wifi_mode *mode = &contents->mode;
    const size_t symbols = cabc_wifi_symbols(mode);
    float complex overlap = 0;
    for (size_t symbol = 0; symbol < symbols; symbol++) {
        struct cabc_spectrum spectrum;
        _Alignas(64) float complex body[WIFI_BINS];
        cabc_wifi_encode_symbol(&transmitter->coding, contents, symbol, &spectrum);
        cabc_fft_inverse(transmitter->fft, spectrum.bin, body);

        const bool wide = cabc_wifi_is_ht(mode) && symbol >= WIFI_HT_STF_SYMBOL;
        const float scale = 1 / sqrtf(2 * (wide ? WIFI_HT_EDGE : WIFI_LEGACY_EDGE));
        for (size_t i = 0; i < WIFI_BINS; i++) {
            body[i] *= scale;
        }
        const size_t prefix = cabc_wifi_prefix(mode, symbol);
        memcpy(samples, body + WIFI_BINS - prefix, prefix * sizeof *body);
        memcpy(samples + prefix, body, sizeof body);

        /* The standard's window: neighbouring symbols share one sample, half each. */
        samples[0] = (samples[0] + overlap) / 2;
        overlap = body[0];
        samples += prefix + WIFI_BINS;
    }
    samples[0] = overlap / 2;
}
