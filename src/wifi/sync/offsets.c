#include "wifi/sync/offsets.h"

#include "base/numeric.h"

enum {
    /* The first period is left out: amplifiers and gain control settle there. */
    STF_FIRST = SYNC_STF_PERIOD,
    STF_PRODUCTS = SYNC_STF_SAMPLES - STF_FIRST - SYNC_LTF_PERIOD,
    LTF_FIRST = SYNC_STF_SAMPLES + 8,
    LTF_PRODUCTS = SYNC_PREAMBLE_SAMPLES - LTF_FIRST - SYNC_LTF_PERIOD,
};

/* Neither noise nor multipath makes 16 samples this much louder than the rest of a preamble. */
static const float GAIN_STEP = 4;

/* The tag flips between the LTF's halves, which can pass for this much phase variance. */
static const double TAG_PHASE_VARIANCE = 0.003;

/* A measurement this many standard deviations from the estimate shows a carrier that has moved. */
static const double MOST_SURPRISE = 4;

/* If it has moved by this much in an LTF period (10 kHz), the LTF's halves show no tag. */
static const double UNSETTLED_RAD = 0.2;

/* An antenna has an oscillator of its own if its STF turns differently by this many standard
 * deviations, and by this many radians in an LTF period (5 kHz). Less is left to the pilots. */
static const double SEPARATE_SURPRISE = 5;
static const double SEPARATE_RAD = 0.1;

/* An antenna whose coherence is this far under another's hears mostly noise. */
static const float NOISY_COHERENCE = 0.4f;

/* What a signal 3.5 MHz wide keeps over two samples. */
static const float NARROW_COHERENCE = 0.8f;

/* A header repeats after 16 samples by a quarter, and has no chance under an STF that raises this.
 */
static const float COVERING_STF = 0.85f;

/* Transmitters leak their carrier at about -25 dB. */
static const float CARRIER_LEAK = 0.003f;

/* Each antenna's preamble, levelled and without its mean. */
struct preamble {
    const struct cabc_kernels *kernels;
    size_t antennas;
    float complex samples[CABC_MAX_ANTENNAS][SYNC_PREAMBLE_SAMPLES];
};

/* The mean of x[i + lag] conj(x[i]) as a share of the power: on each antenna, and on all. */
struct repetition {
    float complex share[CABC_MAX_ANTENNAS];
    float power[CABC_MAX_ANTENNAS];
    float complex mean;
    size_t products;
};

static float mean_power(const struct cabc_kernels *kernels, const float complex *x, size_t count)
{
    return kernels->real_dot(x, x, count) / (float)count;
}

bool cabc_wifi_level(const struct cabc_kernels *kernels, float complex *samples, size_t count)
{
    const float settled = mean_power(kernels, samples + count - SYNC_LTF_PERIOD, SYNC_LTF_PERIOD);
    bool levelled = false;
    for (size_t first = 0; first < count - SYNC_LTF_PERIOD; first += SYNC_STF_PERIOD) {
        const float power = mean_power(kernels, samples + first, SYNC_STF_PERIOD);
        if (power > GAIN_STEP * settled) {
            kernels->scale(samples + first, sqrtf(settled / power), SYNC_STF_PERIOD,
                           samples + first);
            levelled = true;
        }
    }
    return levelled;
}

/* Antennas are weighted by their own coherence, so that one without signal has no say. */
static struct repetition repetition(const struct preamble *preamble, size_t first, size_t count,
                                    size_t lag)
{
    const struct cabc_kernels *kernels = preamble->kernels;
    struct repetition found = {.products = count * preamble->antennas};
    float weights = CABC_TINY;
    for (size_t m = 0; m < preamble->antennas; m++) {
        float complex early[SYNC_STF_SAMPLES];
        float complex late[SYNC_STF_SAMPLES];
        kernels->centre(preamble->samples[m] + first, count, early);
        kernels->centre(preamble->samples[m] + first + lag, count, late);
        found.power[m] = (mean_power(kernels, early, count) + mean_power(kernels, late, count)) / 2;
        if (found.power[m] > 0) {
            found.share[m] = kernels->dot(late, early, count) / found.power[m] / (float)count;
        }
        found.mean += found.share[m] * cabc_magnitude(found.share[m]);
        weights += cabc_magnitude(found.share[m]);
    }
    found.mean /= weights;
    return found;
}

double cabc_wifi_phase_variance(double coherence, size_t products)
{
    const double square = CABC_CLAMP(coherence * coherence, 1e-3, 1 - 1e-5);
    return (1 - square) / (2 * square * (double)products);
}

static double surprise_rad(const struct cabc_wifi_sync *sync, double phase_rad, size_t lag)
{
    return remainder(phase_rad - sync->cfo_rad * (double)lag, 2 * CABC_PI) / (double)lag;
}

void cabc_wifi_refine_cfo(struct cabc_wifi_sync *sync, double phase_rad, double variance,
                          size_t lag)
{
    const double gain = sync->cfo_variance / (sync->cfo_variance + variance / (double)(lag * lag));
    sync->cfo_rad += gain * surprise_rad(sync, phase_rad, lag);
    sync->cfo_variance *= 1 - gain;
}

void cabc_wifi_revise_cfo(struct cabc_wifi_sync *sync, double phase_rad, double variance,
                          size_t lag)
{
    const double surprise = surprise_rad(sync, phase_rad, lag);
    const double expected = sync->cfo_variance + variance / (double)(lag * lag);
    if (surprise * surprise > MOST_SURPRISE * MOST_SURPRISE * expected) {
        sync->cfo_variance = surprise * surprise;
        sync->carrier_moved = fabs(surprise) * SYNC_LTF_PERIOD > UNSETTLED_RAD;
    }
    cabc_wifi_refine_cfo(sync, phase_rad, variance, lag);
}

static void merge(struct cabc_wifi_sync *sync, const struct repetition *field, double more_variance)
{
    const double variance = cabc_wifi_phase_variance(cabc_magnitude(field->mean), field->products);
    cabc_wifi_refine_cfo(sync, cargf(field->mean), variance + more_variance, SYNC_LTF_PERIOD);
}

static void find_separate_carriers(const struct repetition *stf, size_t antennas,
                                   struct cabc_wifi_sync *sync)
{
    for (size_t m = 0; m < antennas; m++) {
        const double phase_rad = cargf(stf->share[m] * conjf(stf->mean));
        const double scatter_rad =
            sqrt(cabc_wifi_phase_variance(cabc_magnitude(stf->share[m]), STF_PRODUCTS));
        if (fabs(phase_rad) > CABC_MAX(SEPARATE_SURPRISE * scatter_rad, SEPARATE_RAD / 2)) {
            sync->antenna[m].cfo_rad = phase_rad / SYNC_LTF_PERIOD;
        }
    }
}

/* Antennas share one scale, but one that is loud with noise is turned down to the best one. */
static void set_levels(const struct repetition *field, const float *power, size_t antennas,
                       struct cabc_wifi_sync *sync)
{
    struct cabc_antenna_sync *antenna = sync->antenna;
    size_t best = 0;
    for (size_t m = 0; m < antennas; m++) {
        best = cabc_power(field->share[m]) > cabc_power(field->share[best]) ? m : best;
    }
    for (size_t m = 0; m < antennas; m++) {
        antenna[m].is_noise =
            power[m] > power[best] &&
            cabc_magnitude(field->share[m]) < cabc_magnitude(field->share[best]) - NOISY_COHERENCE;
        sync->power += power[antenna[m].is_noise ? best : m] / (float)antennas;
    }
    for (size_t m = 0; m < antennas; m++) {
        const float level = sync->power * (antenna[m].is_noise ? power[m] / power[best] : 1);
        antenna[m].scale = sqrtf(SYNC_SUBCARRIERS / level) / SYNC_LTF_PERIOD;
    }
}

/* Two subcarriers off, an STF matches the LTF well enough to pass for one. */
static bool is_short_training(const struct preamble *preamble, const struct cabc_wifi_sync *sync)
{
    const size_t count = SYNC_LTF_PERIOD + 2 * SYNC_STF_PERIOD;
    return sync->lacks_stf &&
           cabc_magnitude(
               repetition(preamble, SYNC_LTF_FIRST_PERIOD, count, SYNC_STF_PERIOD).mean) >
               0.75f * sync->coherence;
}

/* A signal as narrow as Bluetooth or ZigBee matches a few of the LTF's subcarriers, with all of its
 * power. Two samples on it has hardly changed, which no channel makes of an LTF. */
static bool is_narrow(const struct preamble *preamble)
{
    return cabc_magnitude(repetition(preamble, SYNC_LTF_FIRST_PERIOD, SYNC_LTF_PERIOD, 2).mean) >
           NARROW_COHERENCE;
}

/* A DC that the error of its measurement could explain is better left alone. */
static float complex if_significant(float complex dc, float variance)
{
    return cabc_power(dc) > 3 * variance ? dc * (1 - variance / cabc_power(dc)) : 0;
}

/* The mean of each STF period is the receiver's DC, plus a leak that turns with the carrier offset:
 * the transmitter's own carrier, and the STF's nearest subcarriers. Fits both. */
static float complex dc_of_stf(const struct cabc_kernels *kernels, const float complex *stf,
                               double cfo_rad, float coherence, float power)
{
    const size_t periods = SYNC_STF_SAMPLES / SYNC_STF_PERIOD - 1;
    const float turn_rad = (float)cfo_rad * SYNC_STF_PERIOD;
    const float complex turn = cabc_phasor(turn_rad);
    float complex phasor = 1;
    float complex means = 0;
    float complex phasors = 0;
    float complex products = 0;
    for (size_t period = 1; period <= periods; period++, phasor *= turn) {
        const float complex mean =
            kernels->sum(stf + period * SYNC_STF_PERIOD, SYNC_STF_PERIOD) / SYNC_STF_PERIOD;
        means += mean / (float)periods;
        phasors += phasor / (float)periods;
        products += mean * conjf(phasor) / (float)periods;
    }
    const float noise = CABC_MAX(1 - coherence, 1e-4f) / (float)(periods * SYNC_STF_PERIOD);
    const float leak_power = CARRIER_LEAK + 0.01f * turn_rad * turn_rad;
    const float spread = 1 - cabc_power(phasors) + noise / leak_power;
    const float complex dc = means - phasors * (products - means * conjf(phasors)) / spread;
    return if_significant(dc, power * noise * (1 + cabc_power(phasors) / spread));
}

/* A period of the LTF has no DC of its own, until a carrier offset moves its subcarriers there. */
static float complex dc_of_ltf(const struct cabc_kernels *kernels, const float complex *samples,
                               float power)
{
    const float complex sum =
        kernels->sum(samples + SYNC_LTF_FIRST_PERIOD + SYNC_LTF_PERIOD, SYNC_LTF_PERIOD);
    return if_significant(sum / SYNC_LTF_PERIOD, power / SYNC_LTF_PERIOD);
}

bool cabc_wifi_measure_offsets(const struct cabc_kernels *kernels,
                               const struct cabc_history *history, struct cabc_wifi_sync *sync)
{
    const size_t antennas = history->antennas;
    struct preamble preamble;
    preamble.kernels = kernels;
    preamble.antennas = antennas;
    for (size_t m = 0; m < antennas; m++) {
        kernels->centre(cabc_history_at(history, m, sync->start), SYNC_PREAMBLE_SAMPLES,
                        preamble.samples[m]);
        sync->gain_stepped |= cabc_wifi_level(kernels, preamble.samples[m], SYNC_PREAMBLE_SAMPLES);
    }
    const struct repetition stf = repetition(&preamble, STF_FIRST, STF_PRODUCTS, SYNC_LTF_PERIOD);
    const struct repetition ltf = repetition(&preamble, LTF_FIRST, LTF_PRODUCTS, SYNC_LTF_PERIOD);

    /* An intact STF is as coherent as the LTF, give or take what noise does to each. */
    const float ltf_coherence = cabc_magnitude(ltf.mean);
    sync->lacks_stf = cabc_magnitude(stf.mean) < 0.85f * ltf_coherence - (1 - ltf_coherence) / 2;
    sync->coherence = sync->lacks_stf ? ltf_coherence : cabc_magnitude(stf.mean);
    sync->cfo_variance = 1; /* the candidate's offset only resolves the ambiguity */
    merge(sync, &ltf, TAG_PHASE_VARIANCE);
    if (!sync->lacks_stf) {
        merge(sync, &stf, 0);
        find_separate_carriers(&stf, antennas, sync);
    }
    set_levels(sync->lacks_stf ? &ltf : &stf, ltf.power, antennas, sync);
    if (!(sync->power > 0) || is_short_training(&preamble, sync) || is_narrow(&preamble)) {
        return false;
    }

    for (size_t m = 0; m < antennas; m++) {
        struct cabc_antenna_sync *antenna = &sync->antenna[m];
        const float complex *samples = cabc_history_at(history, m, sync->start);
        antenna->dc = sync->lacks_stf || sync->gain_stepped
                          ? dc_of_ltf(kernels, samples, ltf.power[m])
                          : dc_of_stf(kernels, samples, sync->cfo_rad + antenna->cfo_rad,
                                      cabc_magnitude(stf.share[m]), stf.power[m]);
    }
    return true;
}

bool cabc_wifi_stf_follows(const struct cabc_kernels *kernels, const struct cabc_history *history,
                           const struct cabc_wifi_sync *sync)
{
    bool follows = true;
    for (size_t m = 0; m < history->antennas && follows; m++) {
        float complex x[SYNC_LTF_PERIOD + SYNC_STF_PERIOD];
        kernels->centre(cabc_history_at(history, m, sync->start + SYNC_PREAMBLE_SAMPLES),
                        CABC_COUNT_OF(x), x);
        follows = cabc_magnitude(kernels->dot(x + SYNC_STF_PERIOD, x, SYNC_LTF_PERIOD)) >
                  COVERING_STF * SYNC_LTF_PERIOD * mean_power(kernels, x, CABC_COUNT_OF(x));
    }
    return follows;
}
