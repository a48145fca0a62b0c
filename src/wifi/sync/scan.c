#include "wifi/sync/scan.h"

#include "base/numeric.h"

/* An STF repeats with the share SNR / (1 + SNR), and noise with 0.09 rms on one antenna. These
 * pass an STF at -3 dB, and noise at one place in a few thousand, which the LTF then refutes.
 * An LTF alone needs about 5 dB, as OFDM data repeats by a quarter too. */
static const struct cabc_scan_thresholds ONE_ANTENNA = {0.27f, 0.24f, 0.3f, 0.7f};

/* Several antennas average the noise. They do not average the data of a packet that they all
 * hear, so the thresholds fall no further than for four. */
static const struct cabc_scan_thresholds TWO_ANTENNAS = {0.19f, 0.17f, 0.3f, 0.7f};
static const struct cabc_scan_thresholds FOUR_ANTENNAS = {0.14f, 0.125f, 0.3f, 0.7f};

/* A score falls off within this many blocks of its peak. */
static const size_t PEAK_HALF_WIDTH = 4;

/* An antenna with under this share of the mean power has no say in the sum of all. */
static const float DROWNED_SHARE = 0.25f;

static const size_t FIRST_BATCH = 3 * SCAN_STEP;

void cabc_wifi_scanner_init(struct cabc_wifi_scanner *scanner, size_t antennas, enum cabc_simd simd)
{
    scanner->kernel = CABC_SIMD_PICK(cabc_scan_kernel, simd);
    scanner->batch_places = FIRST_BATCH;
    scanner->thresholds = antennas == 1 ? ONE_ANTENNA : antennas < 4 ? TWO_ANTENNAS : FOUR_ANTENNAS;
}

/* Returns the first place that scored, or at least `places`, and the batch in which it did. */
static size_t score_from(struct cabc_wifi_scanner *scanner, const struct cabc_history *history,
                         int64_t position, size_t places, const struct cabc_scan_batch **scored)
{
    const struct cabc_scan_kernel *kernel = scanner->kernel;
    const size_t whole_steps = (places + SCAN_STEP - 1) / SCAN_STEP * SCAN_STEP;
    struct cabc_scan_batch *all = &scanner->batch[0];
    size_t first_alone = whole_steps;
    kernel->correlate(cabc_history_at(history, 0, position), whole_steps, all);
    for (size_t m = 0; m < history->antennas && history->antennas > 1; m++) {
        struct cabc_scan_batch *alone = &scanner->batch[1 + m];
        if (m == 0) {
            *alone = *all;
        } else {
            kernel->correlate(cabc_history_at(history, m, position), whole_steps, alone);
            kernel->add(alone, whole_steps, all);
        }
        const size_t first = kernel->score(&ONE_ANTENNA, whole_steps, alone);
        *scored = first < first_alone ? alone : *scored;
        first_alone = CABC_MIN(first, first_alone);
    }
    const size_t first = kernel->score(&scanner->thresholds, whole_steps, all);
    /* Only scores within one step of the earliest belong to the same preamble. */
    const size_t end = CABC_MIN(CABC_MIN(first, first_alone) + SCAN_STEP, whole_steps);
    const bool drowned =
        first_alone < end && (*scored)->power[first_alone] * (float)history->antennas <
                                 DROWNED_SHARE * all->power[first_alone];
    *scored = first < end && !drowned ? all : *scored;
    return CABC_MIN(first, first_alone);
}

static float score_at(const struct cabc_scan_batch *batch, size_t place)
{
    return batch->stf_score[place] + batch->ltf_score[place];
}

static float complex window(const struct cabc_scan_products *products, size_t first, size_t count)
{
    float complex sum = 0;
    for (size_t b = first; b < first + count; b++) {
        sum += cabc_complex(products->re[b], products->im[b]);
    }
    return sum;
}

/* From the phase that a field gains in a period, with any steady background taken out. */
static double cfo_rad_at(const struct cabc_scan_batch *batch, size_t place)
{
    if (batch->stf_score[place] == 0) {
        return cargf(window(&batch->next_ltf_period, place + SCAN_LTF_WINDOW, SCAN_LTF_PERIOD)) /
               (SCAN_LTF_PERIOD * SCAN_BLOCK);
    }
    const float complex field = window(&batch->next_block, place, SCAN_WINDOW);
    const float complex after = window(&batch->next_block, place + SCAN_FIELD, SCAN_WINDOW);
    float power = 0;
    for (size_t b = 0; b < SCAN_WINDOW; b++) {
        power += batch->power[place + SCAN_FIELD + b];
    }
    const bool steady = cabc_magnitude(after) > ONE_ANTENNA.background * power;
    return cargf(steady ? field - after : field) / SCAN_BLOCK;
}

bool cabc_wifi_scan(struct cabc_wifi_scanner *scanner, const struct cabc_history *history,
                    int64_t *position, int64_t limit, struct cabc_wifi_candidate *candidate)
{
    while (*position < limit) {
        const size_t left = (size_t)(limit - *position + SCAN_BLOCK - 1) / SCAN_BLOCK;
        const size_t places = CABC_MIN(left, scanner->batch_places);
        const struct cabc_scan_batch *batch = scanner->batch;
        size_t first = score_from(scanner, history, *position, places, &batch);
        *position += (int64_t)CABC_MIN(first, places) * SCAN_BLOCK;
        if (first >= places) {
            scanner->batch_places = CABC_MIN(2 * scanner->batch_places, SCAN_BATCH);
            continue;
        }

        if (first + SCAN_STEP > places) {
            first = 0;
            score_from(scanner, history, *position, SCAN_STEP, &batch);
        }
        size_t peak = 0;
        for (size_t place = 1; place < SCAN_STEP; place++) {
            peak = score_at(batch, first + place) > score_at(batch, first + peak) ? place : peak;
        }
        if (peak + PEAK_HALF_WIDTH >= SCAN_STEP) { /* it may still be rising */
            *position += (int64_t)peak * SCAN_BLOCK;
            continue;
        }
        candidate->start = *position + (int64_t)peak * SCAN_BLOCK - SCAN_BLOCK / 2;
        candidate->cfo_rad = cfo_rad_at(batch, first + peak);
        *position += (int64_t)(peak + PEAK_HALF_WIDTH) * SCAN_BLOCK;
        scanner->batch_places = FIRST_BATCH;
        return true;
    }
    return false;
}
