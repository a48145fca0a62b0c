#include "wifi/ofdm/preamble.h"

#include "base/numeric.h"

enum {
    STF_SAMPLES = 160,
    LTF_PERIOD_START = 192, /* the first whole period of the LTF */
    PLACES = 2 * WIFI_START_UNCERTAINTY,
    LAGS = PLACES + WIFI_BINS,
    SEARCHED = LAGS + WIFI_BINS,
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

/* The tag flips between the LTF's halves, which can pass for this much phase variance. */
static const double TAG_PHASE_VARIANCE = 0.003;

/* What a signal 3.5 MHz wide keeps over two samples. */
static const float NARROW_COHERENCE = 0.8f;

/* Transmitters leak their carrier at about -25 dB. */
static const float CARRIER_LEAK = 0.003f;

/* How much of the power is an LTF that begins at each place. Both of its periods must match. */
static void profile_paths(const struct cabc_wifi_tools *tools, const struct cabc_history *history,
                          const struct cabc_wifi_candidate *candidate, float profile[PLACES])
{
    const struct cabc_kernels *kernels = tools->kernels;
    const int64_t first = candidate->start + LTF_PERIOD_START - WIFI_START_UNCERTAINTY;
    float complex carrier[SEARCHED];
    float power = 0;
    kernels->ramp(0, -candidate->cfo_rad, SEARCHED, carrier);
    for (size_t m = 0; m < history->antennas; m++) {
        const float complex *samples = cabc_history_at(history, m, first);
        float complex centred[SEARCHED];
        float complex match[LAGS];
        kernels->mix(samples, kernels->sum(samples, SEARCHED) / SEARCHED, carrier, 1, SEARCHED,
                     centred);
        kernels->correlate(centred, tools->long_training, WIFI_BINS, LAGS, match);
        power += crealf(kernels->dot(centred, centred, SEARCHED)) / SEARCHED;
        kernels->multiply(match, match + WIFI_BINS, PLACES, match);
        for (size_t place = 0; place < PLACES; place++) {
            profile[place] += cabc_magnitude(match[place]);
        }
    }
    const float perfect = 2.0f * WIFI_BINS * WIFI_BINS * WIFI_LEGACY_EDGE * power;
    for (size_t place = 0; place < PLACES; place++) {
        profile[place] /= perfect;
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
    const size_t reach = WIFI_PREFIX - BACKOFF;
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
    sync->backoff = CABC_CLAMP((WIFI_PREFIX - (int)(last - first)) / 2, 0, BACKOFF);
}

/* The sum of x[i + lag] conj(x[i]) over all antennas, as a share of the power. */
static float complex repetition(const struct cabc_wifi_tools *tools,
                                const struct cabc_history *history,
                                const struct cabc_wifi_sync *sync, int64_t first, size_t count,
                                size_t lag, float *power)
{
    const struct cabc_kernels *kernels = tools->kernels;
    float complex product = 0;
    float energy = 0;
    for (size_t m = 0; m < history->antennas; m++) {
        float complex early[STF_SAMPLES];
        float complex late[STF_SAMPLES];
        const float complex *samples = cabc_history_at(history, m, sync->start + first);
        kernels->centre(samples, count, early);
        kernels->centre(samples + lag, count, late);
        product += kernels->dot(late, early, count);
        energy += crealf(kernels->dot(early, early, count) + kernels->dot(late, late, count)) / 2;
    }
    *power = energy / (float)(count * history->antennas);
    return energy > 0 ? product / energy : 0;
}

double cabc_wifi_phase_variance(double coherence, size_t products)
{
    const double square = CABC_CLAMP(coherence * coherence, 1e-3, 1 - 1e-5);
    return (1 - square) / (2 * square * (double)products);
}

void cabc_wifi_refine_cfo(struct cabc_wifi_sync *sync, double phase_rad, double variance)
{
    const double surprise = remainder(phase_rad - sync->cfo_rad * WIFI_BINS, 2 * CABC_PI);
    const double gain =
        sync->cfo_variance / (sync->cfo_variance + variance / (WIFI_BINS * WIFI_BINS));
    sync->cfo_rad += gain * surprise / WIFI_BINS;
    sync->cfo_variance *= 1 - gain;
}

static void measure_cfo(const struct cabc_wifi_tools *tools, const struct cabc_history *history,
                        struct cabc_wifi_sync *sync)
{
    /* The first period is left out: amplifiers and gain control settle there. */
    const size_t stf_products = STF_SAMPLES - SCAN_BLOCK - WIFI_BINS;
    const size_t ltf_products = STF_SAMPLES - 8 - WIFI_BINS;
    const float complex stf =
        repetition(tools, history, sync, SCAN_BLOCK, stf_products, WIFI_BINS, &sync->power);
    const float complex ltf =
        repetition(tools, history, sync, STF_SAMPLES + 8, ltf_products, WIFI_BINS, &sync->power);

    /* The candidate's offset only resolves the ambiguity. */
    sync->cfo_variance = 1;
    const size_t antennas = history->antennas;
    const double ltf_variance =
        cabc_wifi_phase_variance(cabc_magnitude(ltf), ltf_products * antennas) + TAG_PHASE_VARIANCE;
    cabc_wifi_refine_cfo(sync, cargf(ltf), ltf_variance);

    /* An intact STF is as coherent as the LTF, give or take what noise does to each. */
    const float coherence = cabc_magnitude(stf);
    sync->clipped_start = coherence < 0.85f * cabc_magnitude(ltf) - (1 - cabc_magnitude(ltf)) / 2;
    if (!sync->clipped_start) {
        cabc_wifi_refine_cfo(sync, cargf(stf),
                             cabc_wifi_phase_variance(coherence, stf_products * antennas));
    }
    sync->coherence = sync->clipped_start ? cabc_magnitude(ltf) : coherence;
}

/* Two subcarriers off, an STF matches the LTF well enough to pass for one. */
static bool is_short_training(const struct cabc_wifi_tools *tools,
                              const struct cabc_history *history, const struct cabc_wifi_sync *sync)
{
    float power = 0;
    return sync->clipped_start && cabc_magnitude(repetition(tools, history, sync, LTF_PERIOD_START,
                                                            WIFI_BINS + 2 * SCAN_BLOCK, SCAN_BLOCK,
                                                            &power)) > sync->coherence * 0.75f;
}

/* A signal as narrow as Bluetooth or ZigBee matches a few of the LTF's subcarriers, with all of its
 * power. Two samples on it has hardly changed, which no channel makes of an LTF. */
static bool is_narrow(const struct cabc_wifi_tools *tools, const struct cabc_history *history,
                      const struct cabc_wifi_sync *sync)
{
    float power = 0;
    return cabc_magnitude(repetition(tools, history, sync, LTF_PERIOD_START, WIFI_BINS, 2,
                                     &power)) > NARROW_COHERENCE;
}

/* A DC that the error of its measurement could explain is better left alone. */
static float complex if_significant(float complex dc, float variance)
{
    return cabc_power(dc) > 3 * variance ? dc * (1 - variance / cabc_power(dc)) : 0;
}

/* The mean of each STF period is the receiver's DC, plus a leak that turns with the carrier offset:
 * the transmitter's own carrier, and the STF's nearest subcarriers. Fits both. */
static float complex dc_of_stf(const struct cabc_kernels *kernels, const float complex *stf,
                               const struct cabc_wifi_sync *sync)
{
    const size_t periods = STF_SAMPLES / SCAN_BLOCK - 1;
    const float turn_rad = (float)sync->cfo_rad * SCAN_BLOCK;
    const float complex turn = cabc_phasor(turn_rad);
    float complex phasor = 1;
    float complex means = 0;
    float complex phasors = 0;
    float complex products = 0;
    for (size_t period = 1; period <= periods; period++, phasor *= turn) {
        const float complex mean = kernels->sum(stf + period * SCAN_BLOCK, SCAN_BLOCK) / SCAN_BLOCK;
        means += mean / (float)periods;
        phasors += phasor / (float)periods;
        products += mean * conjf(phasor) / (float)periods;
    }
    const float noise = CABC_MAX(1 - sync->coherence, 1e-4f) / (float)(periods * SCAN_BLOCK);
    const float leak_power = CARRIER_LEAK + 0.01f * turn_rad * turn_rad;
    const float spread = 1 - cabc_power(phasors) + noise / leak_power;
    const float complex dc = means - phasors * (products - means * conjf(phasors)) / spread;
    return if_significant(dc, sync->power * noise * (1 + cabc_power(phasors) / spread));
}

/* A period of the LTF has no DC of its own, until a carrier offset moves its subcarriers there. */
static float complex dc_of_ltf(const struct cabc_kernels *kernels, const float complex *samples,
                               const struct cabc_wifi_sync *sync)
{
    const float complex sum = kernels->sum(samples + LTF_PERIOD_START + WIFI_BINS, WIFI_BINS);
    return if_significant(sum / WIFI_BINS, sync->power / WIFI_BINS);
}

bool cabc_wifi_acquire(const struct cabc_wifi_tools *tools, const struct cabc_history *history,
                       const struct cabc_wifi_candidate *candidate, struct cabc_wifi_sync *sync)
{
    float profile[PLACES] = {0};
    size_t strongest = 0;
    profile_paths(tools, history, candidate, profile);
    const float scatter = NOISE_SCATTER / sqrtf((float)history->antennas);
    const float share = best_cluster(profile, &strongest);
    if (!(share > NOISE_SHARE + scatter)) {
        return false;
    }
    *sync = (struct cabc_wifi_sync){.start = candidate->start, .cfo_rad = candidate->cfo_rad};
    const float noise_floor = CABC_MAX(1 - share, 0) * (NOISE_SHARE / CLUSTER + scatter / 2);
    place_window(profile, strongest, noise_floor, sync);

    measure_cfo(tools, history, sync);
    if (!(sync->power > 0) || is_short_training(tools, history, sync) ||
        is_narrow(tools, history, sync)) {
        return false;
    }
    for (size_t m = 0; m < history->antennas; m++) {
        const float complex *samples = cabc_history_at(history, m, sync->start);
        sync->dc[m] = sync->clipped_start ? dc_of_ltf(tools->kernels, samples, sync)
                                          : dc_of_stf(tools->kernels, samples, sync);
        sync->scale[m] = sqrtf(2.0f * WIFI_LEGACY_EDGE / sync->power) / WIFI_BINS;
    }
    return true;
}
