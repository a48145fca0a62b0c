#include "wifi/sync/preamble.h"

#include "base/numeric.h"
#include "wifi/sync/offsets.h"

#include <float.h>
#include <string.h>

enum {
    PLACES = 2 * WIFI_START_UNCERTAINTY,
    LAGS = PLACES + SYNC_LTF_PERIOD,
    SEARCHED = LAGS + SYNC_LTF_PERIOD,
    CLUSTER = 6, /* samples that hold most of an indoor channel's energy */
};

/* The share of the power that the LTF's best cluster of paths must explain. Noise reaches 0.08 on
 * average, and its scatter shrinks with the number of antennas. */
static const float NOISE_SHARE = 0.08f;
static const float NOISE_SCATTER = 0.18f;

/* One period early, the LTF's prefix and the STF match almost as well as the real thing does under
 * a strong tag. The candidate's own timing breaks the tie: the furthest places lose this share. */
static const float DISTANCE_PENALTY = 0.4f;

/* A path counts if it has this share of the strongest; the LTF's sidelobes lie below. */
static const float PATH_SHARE = 0.12f;

/* Filters spread a path over a few samples either way, so the window starts this early. */
static const int BACKOFF = 3;

_Static_assert(SEARCHED == WIFI_SEARCHED_SAMPLES, "the filter's FFT takes them all");

void cabc_wifi_ltf_filter_init(struct cabc_wifi_ltf_filter *filter,
                               const struct cabc_kernels *kernels, const struct cabc_fft *fft,
                               const float complex ltf[SYNC_LTF_PERIOD])
{
    _Alignas(64) float complex padded[SEARCHED] = {0};
    filter->kernels = kernels;
    filter->fft = fft;
    kernels->scale(ltf, 1.0f / SEARCHED, SYNC_LTF_PERIOD, padded);
    cabc_fft_forward(fft, padded, filter->spectrum);
}

/* Writes how much of an antenna's power is an LTF that begins at each place. Both of its periods
 * must match. */
static void profile_paths(const struct cabc_wifi_ltf_filter *filter, const float complex *samples,
                          const float complex *carrier, float profile[PLACES])
{
    const struct cabc_kernels *kernels = filter->kernels;
    _Alignas(64) float complex centred[SEARCHED];
    _Alignas(64) float complex spectrum[SEARCHED];
    float complex *match = centred;
    /* The first half may be louder, and its mean would be a tone in the second. */
    const float complex dc = kernels->sum(samples + SEARCHED / 2, SEARCHED / 2) * (2.0f / SEARCHED);
    kernels->mix(samples, dc, carrier, 1, SEARCHED, centred);
    cabc_wifi_level(kernels, centred, SEARCHED);
    const float power = kernels->real_dot(centred, centred, SEARCHED) / SEARCHED;
    if (!(power > FLT_MIN)) {
        memset(profile, 0, PLACES * sizeof *profile);
        return;
    }
    kernels->scale(centred, 1 / (SYNC_LTF_PERIOD * sqrtf(SYNC_SUBCARRIERS * power)), SEARCHED,
                   centred);
    cabc_fft_forward(filter->fft, centred, spectrum);
    kernels->multiply_conj(spectrum, filter->spectrum, SEARCHED, spectrum);
    cabc_fft_inverse(filter->fft, spectrum, match);
    kernels->multiply(match, match + SYNC_LTF_PERIOD, PLACES, match);
    for (size_t place = 0; place < PLACES; place++) {
        profile[place] = sqrtf(cabc_power(match[place]));
    }
}

static float best_cluster(const float profile[PLACES], size_t *strongest)
{
    float best = 0;
    size_t best_end = CLUSTER;
    float share = 0;
    for (size_t place = 0; place < PLACES; place++) {
        share += profile[place] - (place >= CLUSTER ? profile[place - CLUSTER] : 0);
        const float distance = (float)place / WIFI_START_UNCERTAINTY - 1;
        const float merit = share * (1 - DISTANCE_PENALTY * distance * distance);
        if (place + 1 >= CLUSTER && merit > best) {
            best = merit;
            best_end = place + 1;
        }
    }
    *strongest = best_end - 1;
    for (size_t place = best_end - CLUSTER; place < best_end; place++) {
        *strongest = profile[place] > profile[*strongest] ? place : *strongest;
    }
    return best;
}

/* Sets the timing from the paths within a prefix of the strongest. */
static void place_window(const float profile[PLACES], size_t strongest, float noise_floor,
                         struct cabc_wifi_sync *sync)
{
    const float threshold = CABC_MAX(PATH_SHARE * profile[strongest], noise_floor);
    const size_t reach = SYNC_PREFIX - BACKOFF;
    size_t first = strongest;
    size_t last = strongest;
    float energy = 0;
    float moment = 0;
    for (size_t place = strongest - CABC_MIN(strongest, reach);
         place < CABC_MIN(strongest + reach, PLACES); place++) {
        if (profile[place] >= threshold || place == strongest) {
            first = CABC_MIN(first, place);
            last = CABC_MAX(last, place);
            energy += profile[place];
            moment += profile[place] * (float)place;
        }
    }
    sync->start += (int64_t)first - WIFI_START_UNCERTAINTY;
    sync->delay_samples = moment / energy - (float)first;
    sync->backoff = CABC_CLAMP((SYNC_PREFIX - (int)(last - first)) / 2, 0, BACKOFF);
}

/* Sets the timing if the profile, a mean over `antennas`, shows an LTF. */
static bool find_ltf(const float profile[PLACES], size_t antennas, struct cabc_wifi_sync *sync)
{
    size_t strongest = 0;
    const float scatter = NOISE_SCATTER / sqrtf((float)antennas);
    const float share = best_cluster(profile, &strongest);
    if (!(share > NOISE_SHARE + scatter)) {
        return false;
    }
    const float noise_floor = CABC_MAX(1 - share, 0) * (NOISE_SHARE / CLUSTER + scatter / 2);
    place_window(profile, strongest, noise_floor, sync);
    return true;
}

/* All antennas count alike, whatever their gain. If together they show nothing, one may alone. */
static bool find_timing(const struct cabc_wifi_ltf_filter *filter,
                        const struct cabc_history *history, struct cabc_wifi_sync *sync)
{
    const size_t antennas = history->antennas;
    const int64_t first = sync->start + SYNC_LTF_FIRST_PERIOD - WIFI_START_UNCERTAINTY;
    float complex carrier[SEARCHED];
    float profile[CABC_MAX_ANTENNAS][PLACES];
    float mean[PLACES] = {0};
    filter->kernels->ramp(0, -sync->cfo_rad, SEARCHED, carrier);
    for (size_t m = 0; m < antennas; m++) {
        profile_paths(filter, cabc_history_at(history, m, first), carrier, profile[m]);
        for (size_t place = 0; place < PLACES; place++) {
            mean[place] += profile[m][place] / (float)antennas;
        }
    }
    bool found = find_ltf(mean, antennas, sync);
    for (size_t m = 0; m < antennas && antennas > 1 && !found; m++) {
        found = find_ltf(profile[m], 1, sync);
    }
    return found;
}

bool cabc_wifi_acquire(const struct cabc_wifi_ltf_filter *filter,
                       const struct cabc_history *history,
                       const struct cabc_wifi_candidate *candidate, struct cabc_wifi_sync *sync)
{
    *sync = (struct cabc_wifi_sync){.start = candidate->start, .cfo_rad = candidate->cfo_rad};
    return find_timing(filter, history, sync) &&
           cabc_wifi_measure_offsets(filter->kernels, history, sync);
}
