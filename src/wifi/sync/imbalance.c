#include "wifi/sync/imbalance.h"

#include "base/numeric.h"

#include <float.h>

enum {
    PIECE = 256,
    /* The samples taken from a packet: while the imbalance is still new, and later. */
    FIRST_SAMPLES = 4096,
    LATER_SAMPLES = 1024,
    REMEMBERED_SAMPLES = 1 << 17, /* enough to leave an image of -54 dB */
};

/* The image's error has a variance of 1 / (2 samples). These are multiples of that: for an image
 * that is surely there, and for one that is not the one remembered. */
static const float SIGNIFICANT = 8;
static const float CHANGED = 25;

/* With no carrier offset to turn them, the pilots can pass for an image up to this power. */
static const float PILOTS_IMAGE = 0.06f * 0.06f;

static float complex measure_image(const struct cabc_kernels *kernels, const float complex *x,
                                   size_t count)
{
    float complex squares = 0;
    float energy = 0;
    for (size_t first = 0; first < count; first += PIECE) {
        float complex piece[PIECE];
        kernels->centre(x + first, PIECE, piece);
        energy += crealf(kernels->dot(piece, piece, PIECE));
        kernels->multiply(piece, piece, PIECE, piece);
        squares += kernels->sum(piece, PIECE);
    }
    const float complex circularity = squares / (energy + FLT_MIN);
    return circularity / (1 + sqrtf(CABC_MAX(1 - cabc_power(circularity), 0)));
}

static bool exceeds(float complex image, float samples, float variances)
{
    return 2 * samples * cabc_power(image) > variances;
}

void cabc_wifi_measure_imbalance(struct cabc_wifi_imbalance *imbalance,
                                 const struct cabc_kernels *kernels,
                                 const struct cabc_history *history,
                                 const struct cabc_ppdu_layout *layout, struct cabc_wifi_sync *sync)
{
    const size_t samples = layout->samples - layout->mode.extension_samples;
    const bool is_dense = layout->modulation.point_bits >= 4;
    const size_t whole = (samples - SYNC_PREAMBLE_SAMPLES) / PIECE * PIECE;
    for (size_t m = 0; m < history->antennas; m++) {
        const float complex *x = cabc_history_at(history, m, sync->start + SYNC_PREAMBLE_SAMPLES);
        float complex *known = &imbalance->image[m];
        float *known_samples = &imbalance->samples[m];
        const size_t count = CABC_MIN(
            whole, *known_samples < REMEMBERED_SAMPLES / 4.0f ? FIRST_SAMPLES : LATER_SAMPLES);
        const float complex image = measure_image(kernels, x, count);
        const bool turns = fabs(sync->cfo_rad) * (double)count > 2 * CABC_PI;
        if (is_dense && count > 0 && (turns || cabc_power(image - *known) > PILOTS_IMAGE)) {
            if (exceeds(image - *known, (float)count, CHANGED)) {
                *known_samples = 0;
            }
            *known_samples = CABC_MIN(*known_samples + (float)count, REMEMBERED_SAMPLES);
            *known += (image - *known) * ((float)count / *known_samples);
        }
        sync->antenna[m].image =
            is_dense && exceeds(*known, *known_samples, SIGNIFICANT) ? *known : 0;
        if ((sync->lacks_stf || sync->gain_stepped) && whole > 0) {
            sync->antenna[m].dc = kernels->sum(x, whole) / (float)whole;
        }
    }
}
