#include "wifi/transmit/spatial_mapping.h"

#include "base/numeric.h"
#include "dsp/random.h"

/* In samples of 50 ns, by the number of antennas (IEEE 802.11-2020, Table 19-9). */
static const int LEGACY_SHIFTS[WIFI_MAX_TX_ANTENNAS][WIFI_MAX_TX_ANTENNAS] = {
    {0}, {0, -4}, {0, -2, -4}, {0, -1, -2, -3}};

/* Likewise for the streams (Table 19-10). */
static const int STREAM_SHIFTS[PPDU_MAX_STREAMS] = {0, -8, -4, -12};

/* The paths to a beamformer's receiver, a sample apart: a room's 25 ns or so of delay spread. */
static const float PATH_AMPLITUDES[] = {1, 0.45f, 0.2f};

enum {
    PATHS = CABC_COUNT_OF(PATH_AMPLITUDES),
    STEERING_DRAWS = 0x5733, /* a stream of the seed that nothing else uses */
};

/* What a delay does to a bin. In a part of a wide packet, it is the whole packet that is shifted.
 */
static float complex delayed(const struct cabc_ppdu_layout *layout, size_t bins, size_t bin,
                             int samples)
{
    const int subcarrier = cabc_subcarrier_of(bin, bins) + layout->tones->centre;
    return cabc_phasor(-2 * CABC_PI_F * (float)(subcarrier * samples % (int)bins) / (float)bins);
}

void cabc_map_legacy_fields(const struct cabc_ppdu_layout *layout, size_t antennas,
                            struct cabc_spatial_mapping *mapping)
{
    for (size_t a = 0; a < antennas; a++) {
        for (size_t bin = 0; bin < PPDU_LEGACY_BINS; bin++) {
            mapping->gain[a][0][bin] =
                delayed(layout, PPDU_LEGACY_BINS, bin, LEGACY_SHIFTS[antennas - 1][a]) /
                sqrtf((float)antennas);
        }
    }
}

/* Makes a column orthogonal to those before it and of unit length. Its last entry becomes real, as
 * in the feedback that a receiver sends; so the phase turns fast where that antenna fades. */
static void normalise(float complex columns[][WIFI_MAX_TX_ANTENNAS], size_t stream, size_t antennas)
{
    float complex *column = columns[stream];
    for (size_t earlier = 0; earlier < stream; earlier++) {
        float complex along = 0;
        for (size_t a = 0; a < antennas; a++) {
            along += column[a] * conjf(columns[earlier][a]);
        }
        for (size_t a = 0; a < antennas; a++) {
            column[a] -= along * columns[earlier][a];
        }
    }
    float power = CABC_TINY;
    for (size_t a = 0; a < antennas; a++) {
        power += cabc_power(column[a]);
    }
    const float complex factor = conjf(cabc_direction(column[antennas - 1])) / sqrtf(power);
    for (size_t a = 0; a < antennas; a++) {
        column[a] *= factor;
    }
}

static void steer(const struct cabc_ppdu_layout *layout, size_t antennas, uint64_t seed,
                  struct cabc_spatial_mapping *mapping)
{
    const size_t bins = layout->tones->bins;
    const size_t streams = layout->space_time_streams;
    struct cabc_random random;
    float complex paths[PPDU_MAX_STREAMS * WIFI_MAX_TX_ANTENNAS * PATHS];
    cabc_random_seed(&random, seed, STEERING_DRAWS, CABC_SIMD_PORTABLE);
    cabc_random_gaussian(&random, 1, CABC_COUNT_OF(paths), paths);
    for (size_t bin = 0; bin < bins; bin++) {
        const float complex step = delayed(layout, bins, bin, 1);
        float complex columns[PPDU_MAX_STREAMS][WIFI_MAX_TX_ANTENNAS] = {0};
        for (size_t s = 0; s < streams; s++) {
            for (size_t a = 0; a < antennas; a++) {
                const float complex *path = paths + (s * WIFI_MAX_TX_ANTENNAS + a) * PATHS;
                for (size_t p = PATHS; p-- > 0;) {
                    columns[s][a] = columns[s][a] * conjf(step) + PATH_AMPLITUDES[p] * path[p];
                }
            }
            normalise(columns, s, antennas);
            const float complex shift =
                delayed(layout, bins, bin, STREAM_SHIFTS[s]) / sqrtf((float)streams);
            for (size_t a = 0; a < antennas; a++) {
                mapping->gain[a][s][bin] = columns[s][a] * shift;
            }
        }
    }
}

void cabc_map_streams(const struct cabc_ppdu_layout *layout, size_t antennas,
                      uint64_t steering_seed, struct cabc_spatial_mapping *mapping)
{
    if (layout->mode.beamformed) {
        steer(layout, antennas, steering_seed, mapping);
        return;
    }
    const size_t bins = layout->tones->bins;
    const size_t streams = layout->space_time_streams;
    for (size_t a = 0; a < antennas; a++) {
        for (size_t s = 0; s < streams; s++) {
            for (size_t bin = 0; bin < bins; bin++) {
                mapping->gain[a][s][bin] =
                    s == a % streams
                        ? delayed(layout, bins, bin, STREAM_SHIFTS[a]) / sqrtf((float)antennas)
                        : 0;
            }
        }
    }
}
