#include "wifi/dsss/equaliser.h"

#include <string.h>

enum {
    /* Both last 16 us, so their FFTs share one grid of frequencies.
     */
    SAMPLE_BINS = 16 * DSSS_SYMBOL_SAMPLES,
    CHIP_BINS = 16 * DSSS_SYMBOL_CHIPS,
    HALF_BAND = SAMPLE_BINS / 2,

    /* The forward filter has DSSS_BINS taps at most. It looks further ahead than back, because it
     * gathers up a chip's echoes. */
    TAPS_BEFORE = 22,
    BLOCK_ROWS = CCK_BLOCK_CHIPS / DSSS_SYMBOL_CHIPS,
    BLOCK_SAMPLES = BLOCK_ROWS * DSSS_SYMBOL_SAMPLES + DSSS_BINS + CABC_KERNEL_STEP,
};

_Static_assert(DSSS_BINS + DSSS_SYMBOL_SAMPLES - DSSS_MOST_EQUALISED <= 0, "the filter must fit");

/* The response is never known better than this, as a share of its power, so the equaliser must not
 * boost a notch as if there were no noise. */
static const float LEAST_DISTURBANCE = 3e-3f;

/* Either end of the forward filter is cut off where it holds this share of its energy. Ten times as
 * much would bias the timing. */
static const float NEGLIGIBLE_TAIL = 1e-4f;

/* For the packet in hand. */
struct branch {
    _Alignas(64) float complex spectrum[SAMPLE_BINS];
    struct cabc_dsss_wave wave; /* the forward filter, conjugated */
    struct cabc_cck_filter filter;
    struct cabc_cck_filter slope;
    float complex samples[BLOCK_SAMPLES];
};

struct cabc_cck_equaliser {
    float complex ramp[BLOCK_SAMPLES];
    struct branch *branch; /* for each antenna */
    size_t first_tap;
    size_t taps;
    /* The ticks of delay, short of a sample, that the filters and their slopes were laid out for.
     */
    int filter_ticks;
    int slope_ticks;
    struct cabc_fft *sample_fft;
    struct cabc_fft *chip_fft;
    struct cabc_arena arena;
};

static size_t chip_bin_of(size_t sample_bin)
{
    return sample_bin < HALF_BAND ? sample_bin : sample_bin - (SAMPLE_BINS - CHIP_BINS);
}

struct cabc_cck_equaliser *cabc_cck_equaliser_create(size_t antennas, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_cck_equaliser *equaliser = cabc_arena_alloc(&arena, 1, sizeof *equaliser);
    if (equaliser == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    equaliser->branch = cabc_arena_alloc(&arena, antennas, sizeof *equaliser->branch);
    equaliser->arena = arena;
    equaliser->sample_fft = cabc_fft_create(SAMPLE_BINS, error);
    equaliser->chip_fft = cabc_fft_create(CHIP_BINS, error);
    if (arena.failed || equaliser->sample_fft == NULL || equaliser->chip_fft == NULL) {
        cabc_cck_equaliser_destroy(equaliser);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    return equaliser;
}

void cabc_cck_equaliser_destroy(struct cabc_cck_equaliser *equaliser)
{
    if (equaliser != NULL) {
        cabc_fft_destroy(equaliser->sample_fft);
        cabc_fft_destroy(equaliser->chip_fft);
        cabc_arena_free(&equaliser->arena);
    }
}

static void chip_spectrum(const struct cabc_cck_equaliser *equaliser,
                          const float complex response[DSSS_BINS],
                          float complex spectrum[SAMPLE_BINS])
{
    _Alignas(64) float complex padded[SAMPLE_BINS] = {0};
    memcpy(padded, response, DSSS_CHIP_AFTER * sizeof *padded);
    memcpy(padded + SAMPLE_BINS - DSSS_CHIP_BEFORE, response + DSSS_BINS - DSSS_CHIP_BEFORE,
           DSSS_CHIP_BEFORE * sizeof *padded);
    cabc_fft_forward(equaliser->sample_fft, padded, spectrum);
}

/* The prediction error filter for an autocorrelation, by the Levinson-Durbin recursion. Returns the
 * power that it leaves. */
static float whiten(const float complex *correlation, float complex filter[CCK_TARGET_TAPS])
{
    float power = crealf(correlation[0]);
    filter[0] = 1;
    for (size_t order = 1; order < CCK_TARGET_TAPS; order++) {
        float complex previous[CCK_TARGET_TAPS];
        float complex sum = 0;
        for (size_t i = 0; i < order; i++) {
            previous[i] = filter[i];
            sum += filter[i] * correlation[order - i];
        }
        const float complex reflection = -sum / power;
        for (size_t i = 1; i < order; i++) {
            filter[i] += reflection * conjf(previous[order - i]);
        }
        filter[order] = reflection;
        power *= 1 - cabc_power(reflection);
    }
    return power;
}

/* Sets each branch's spectrum to its matched filter, and writes the spectrum of the error that a
 * linear MMSE equaliser would leave: 1 / (1 + SNR). */
static void match(struct cabc_cck_equaliser *equaliser, const struct cabc_dsss_packet *packet,
                  float complex error[CHIP_BINS])
{
    float snr[CHIP_BINS] = {0};
    for (size_t m = 0; m < packet->antennas; m++) {
        const float weight = DSSS_SYMBOL_CHIPS /
                             (DSSS_SYMBOL_SAMPLES * (packet->disturbance[m] + LEAST_DISTURBANCE));
        float complex *h = equaliser->branch[m].spectrum;
        chip_spectrum(equaliser, packet->chip_response[m], h);
        for (size_t bin = 0; bin < SAMPLE_BINS; bin++) {
            snr[chip_bin_of(bin)] += weight * cabc_power(h[bin]);
        }
        packet->input.kernels->scale(h, weight, SAMPLE_BINS, h);
    }
    for (size_t bin = 0; bin < CHIP_BINS; bin++) {
        error[bin] = 1 / ((1 + snr[bin]) * CHIP_BINS);
    }
}

/* Keeps the taps that matter, at whole samples and between them. */
static void trim(struct cabc_cck_equaliser *equaliser, const struct cabc_dsss_packet *packet)
{
    float energy[DSSS_BINS] = {0};
    float total = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        const struct cabc_dsss_wave *wave = &equaliser->branch[m].wave;
        for (size_t i = 0; i < DSSS_BINS; i++) {
            const float power =
                cabc_power(wave->at[0][i]) + cabc_power(wave->at[DSSS_SAMPLE_TICKS / 2][i]);
            energy[i] += power;
            total += power;
        }
    }
    size_t first = 0;
    size_t last = DSSS_BINS - 1;
    for (float cut = energy[first]; cut < NEGLIGIBLE_TAIL * total && first < TAPS_BEFORE;) {
        cut += energy[++first];
    }
    for (float cut = energy[last]; cut < NEGLIGIBLE_TAIL * total && last > TAPS_BEFORE;) {
        cut += energy[--last];
    }
    equaliser->first_tap = first;
    equaliser->taps = last + 1 - first;
}

/* The target is the filter that whitens the linear equaliser's error, and the forward filter is the
 * two in a row. */
struct cabc_cck_target cabc_cck_equaliser_design(struct cabc_cck_equaliser *equaliser,
                                                 const struct cabc_dsss_packet *packet,
                                                 const struct cabc_dsss_shaper *shaper)
{
    const struct cabc_kernels *kernels = packet->input.kernels;
    _Alignas(64) float complex error[CHIP_BINS];
    _Alignas(64) float complex padded[CHIP_BINS] = {0};
    _Alignas(64) float complex common[CHIP_BINS];
    struct cabc_cck_target target;
    match(equaliser, packet, error);
    cabc_fft_inverse(equaliser->chip_fft, error, common);
    target.error_power = whiten(common, target.tap);
    memcpy(padded, target.tap, sizeof target.tap);
    cabc_fft_forward(equaliser->chip_fft, padded, common);
    kernels->multiply(common, error, CHIP_BINS, common);

    for (size_t m = 0; m < packet->antennas; m++) {
        struct branch *branch = &equaliser->branch[m];
        _Alignas(64) float complex taps[SAMPLE_BINS];
        _Alignas(64) float complex window[DSSS_BINS];
        for (size_t bin = 0; bin < SAMPLE_BINS; bin += HALF_BAND) {
            float complex *half = branch->spectrum + bin;
            kernels->multiply_conj(half, common + chip_bin_of(bin), HALF_BAND, half);
        }
        cabc_fft_inverse(equaliser->sample_fft, branch->spectrum, taps);
        for (size_t i = 0; i < DSSS_BINS; i++) {
            window[(i + DSSS_BINS - DSSS_WAVE_LEAD) % DSSS_BINS] =
                taps[(i + SAMPLE_BINS - TAPS_BEFORE) % SAMPLE_BINS];
        }
        cabc_dsss_interpolate(shaper, &packet->input, window, &branch->wave);
    }
    trim(equaliser, packet);
    equaliser->filter_ticks = equaliser->slope_ticks = -1;
    kernels->ramp(0, -packet->sync.cfo_rad, BLOCK_SAMPLES, equaliser->ramp);
    return target;
}

/* Lays a wave out for the 11 chips of a microsecond that comes some ticks late. The wave's slope,
 * if that is wanted, is its change from one tick to the next. */
static void lay_out(const struct cabc_cck_equaliser *equaliser, const struct cabc_dsss_wave *wave,
                    bool as_slope, struct cabc_cck_filter *filter)
{
    filter->width = equaliser->taps + DSSS_SYMBOL_SAMPLES;
    memset(filter->tap, 0, filter->width * sizeof *filter->tap);
    for (size_t k = 0; k < DSSS_SYMBOL_CHIPS; k++) {
        const size_t start = k * DSSS_CHIP_TICKS + (size_t)equaliser->filter_ticks;
        const size_t sample = (start + DSSS_SAMPLE_TICKS - 1) / DSSS_SAMPLE_TICKS;
        const size_t late = sample * DSSS_SAMPLE_TICKS - start;
        const float complex *now = wave->at[late] + equaliser->first_tap;
        const float complex *next = wave->at[late + 1] + equaliser->first_tap;
        for (size_t i = 0; i < equaliser->taps; i++) {
            const float complex tap = as_slope ? (now[i] - next[i]) * DSSS_SAMPLE_TICKS : now[i];
            filter->tap[sample + i][2 * k] = tap;
            filter->tap[sample + i][2 * k + 1] = cabc_complex(-cimagf(tap), crealf(tap));
        }
    }
}

double cabc_cck_equalise(struct cabc_cck_equaliser *equaliser,
                         const struct cabc_dsss_packet *packet, size_t count,
                         float complex chips[CCK_BLOCK_CHIPS])
{
    const int64_t begin = (int64_t)(packet->chips / DSSS_SYMBOL_CHIPS) * DSSS_SYMBOL_SAMPLES;
    const double middle = (double)begin + BLOCK_ROWS * DSSS_SYMBOL_SAMPLES / 2.0;
    const double delay =
        round(cabc_dsss_delay_at(packet, middle) * DSSS_SAMPLE_TICKS) / DSSS_SAMPLE_TICKS;
    const int ticks = (int)lround((delay - floor(delay)) * DSSS_SAMPLE_TICKS);
    const bool has_moved = ticks != equaliser->filter_ticks;
    equaliser->filter_ticks = ticks;

    const size_t rows = 2 * ((count - 1) / (2 * DSSS_SYMBOL_CHIPS) + 1);
    const int64_t first =
        begin + (int64_t)floor(delay) + (int64_t)equaliser->first_tap - TAPS_BEFORE;
    const float complex derotation = cabc_dsss_derotation(&packet->sync, first);
    memset(chips, 0, CCK_BLOCK_CHIPS * sizeof *chips);
    for (size_t m = 0; m < packet->antennas; m++) {
        struct branch *branch = &equaliser->branch[m];
        if (has_moved) {
            lay_out(equaliser, &branch->wave, false, &branch->filter);
        }
        cabc_dsss_read(&packet->input, &packet->sync, m, first,
                       cabc_whole_steps(rows * DSSS_SYMBOL_SAMPLES + equaliser->taps),
                       equaliser->ramp, derotation, branch->samples);
        packet->input.dsss->equalise(branch->samples, &branch->filter, rows, chips);
    }
    return delay;
}

void cabc_cck_differentiate(struct cabc_cck_equaliser *equaliser,
                            const struct cabc_dsss_packet *packet,
                            float complex slope[CCK_BLOCK_CHIPS])
{
    memset(slope, 0, CCK_BLOCK_CHIPS * sizeof *slope);
    for (size_t m = 0; m < packet->antennas; m++) {
        struct branch *branch = &equaliser->branch[m];
        if (equaliser->slope_ticks != equaliser->filter_ticks) {
            lay_out(equaliser, &branch->wave, true, &branch->slope);
        }
        packet->input.dsss->equalise(branch->samples, &branch->slope, BLOCK_ROWS, slope);
    }
    equaliser->slope_ticks = equaliser->filter_ticks;
}
