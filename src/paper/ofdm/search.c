#include "paper/ofdm/search.h"

#include <float.h>
#include <string.h>

#define WINDOW_SYMBOLS (OFDM_SEARCH_SYMBOLS + OFDM_TRAINING_SYMBOLS)
#define SHIFT_STEP 32 /* the correlation kernel's */

/* More prefixes than this add nothing to a frame's timing. */
static const size_t CENTRING_SYMBOLS = 128;

/* How far prefixes must stand out from noise, in standard deviations. Noise gets there once in some
 * thousand windows, and then costs only their FFTs. */
static const float LEAST_PREFIX_DEVIATIONS = 3.3f;

/* The training's match over that of noise or data, which exceed it with a probability of 4e-8. Four
 * antennas reach it from an SNR of about -6 dB. Where a frame is expected, there is one place to
 * try, and a probability of 3e-4 will do. */
static const float LEAST_MATCH_IN_SEARCH = 17;
static const float LEAST_MATCH_IN_PLACE = 8;

/* A mean within this many times its variance is the signal's own, and taking it off would put noise
 * on one subcarrier. */
static const double LEAST_DC = 10;

/* The share of the prefix that the FFT leaves for paths after the mean one. A tag's is later. */
static const double LATE_SHARE = 0.625;

static size_t antennas_of(const struct cabc_ofdm_search *search)
{
    return search->stream->history.antennas;
}

/* Adds each bin's step to the next higher. Neighbours have almost the same channel, so the step
 * depends on the symbols alone. */
static void add_steps(const struct cabc_ofdm_search *search, const float complex *spectrum,
                      float complex *steps)
{
    const size_t size = search->layout->format.size;
    float complex *higher = search->mixed;
    memcpy(higher, spectrum + 1, (size - 1) * sizeof *higher);
    higher[size - 1] = spectrum[0];
    search->stream->kernels->add_product(higher, spectrum, 1, size, steps);
}

bool cabc_ofdm_search_init(struct cabc_ofdm_search *search, const struct cabc_ofdm_layout *layout,
                           const struct cabc_packet_stream *stream, struct cabc_arena *arena)
{
    const size_t size = layout->format.size;
    const size_t antennas = stream->history.antennas;
    const size_t shifts = (size / 4 + SHIFT_STEP - 1) / SHIFT_STEP * SHIFT_STEP;
    *search = (struct cabc_ofdm_search){
        .layout = layout,
        .stream = stream,
        .cp_sync = cabc_cp_sync_create(size, layout->format.prefix, antennas, NULL),
        .fft = cabc_fft_create(size, NULL),
        .shifts = shifts,
        .expected_steps =
            cabc_arena_alloc(arena, OFDM_TRAINING_SYMBOLS * size, sizeof(float complex)),
        .oscillator = cabc_arena_alloc(arena, size, sizeof(float complex)),
        .mixed = cabc_arena_alloc(arena, size, sizeof(float complex)),
        .spectra = cabc_arena_alloc(arena, WINDOW_SYMBOLS * antennas * size, sizeof(float complex)),
        .steps = cabc_arena_alloc(arena, WINDOW_SYMBOLS * (size + shifts), sizeof(float complex)),
        .match = cabc_arena_alloc(arena, 2 * shifts, sizeof(float complex)),
    };
    if (arena->failed || search->cp_sync == NULL || search->fft == NULL) {
        return false;
    }
    for (size_t symbol = 0; symbol < OFDM_TRAINING_SYMBOLS; symbol++) {
        add_steps(search, layout->training + symbol * size, search->expected_steps + symbol * size);
    }
    return true;
}

void cabc_ofdm_search_release(struct cabc_ofdm_search *search)
{
    cabc_cp_sync_destroy(search->cp_sync);
    cabc_fft_destroy(search->fft);
}

size_t cabc_ofdm_search_reach(const struct cabc_ofdm_format *format)
{
    return (WINDOW_SYMBOLS + 1) * format->period;
}

static int64_t window_of(const struct cabc_ofdm_format *format, double start)
{
    return llround(start + LATE_SHARE * (double)format->prefix);
}

float cabc_ofdm_window_delay(const struct cabc_ofdm_format *format, double start)
{
    return (float)(start + (double)format->prefix - (double)window_of(format, start));
}

/* Returns the samples' root mean square, and writes the DC offsets to take off. */
static float measure_level(const struct cabc_ofdm_search *search, int64_t first, size_t count,
                           float complex *dc)
{
    const struct cabc_packet_stream *stream = search->stream;
    const size_t counted = count - count % CABC_KERNEL_STEP;
    float power = 0;
    for (size_t m = 0; m < antennas_of(search); m++) {
        const float complex *samples = cabc_history_at(&stream->history, m, first);
        const float own = stream->kernels->real_dot(samples, samples, counted) / (float)counted;
        const bool has_dc = cabc_power(stream->dc[m]) * stream->dc_samples > LEAST_DC * own;
        dc[m] = has_dc ? stream->dc[m] : 0;
        /* After a leap in level, the offset can outweigh the samples. */
        power += fmaxf(own, cabc_power(dc[m]));
    }
    return sqrtf(fmaxf(power / (float)antennas_of(search), FLT_MIN));
}

float cabc_ofdm_transform(const struct cabc_ofdm_search *search,
                          const struct cabc_ofdm_candidate *candidate, size_t count,
                          float complex *spectra)
{
    const struct cabc_packet_stream *stream = search->stream;
    const struct cabc_ofdm_format *format = &search->layout->format;
    int64_t window = window_of(format, candidate->start);
    float complex dc[CABC_MAX_ANTENNAS];
    const float rms = measure_level(search, window, count * format->period, dc);
    const double complex turn = cexp(-I * candidate->cfo_rad * (double)format->period);
    double complex factor = 1 / (rms * sqrt((double)format->size));
    stream->kernels->ramp(0, -candidate->cfo_rad, format->size, search->oscillator);
    for (size_t symbol = 0; symbol < count; symbol++) {
        for (size_t m = 0; m < antennas_of(search); m++, spectra += format->size) {
            stream->kernels->mix(cabc_history_at(&stream->history, m, window), dc[m],
                                 search->oscillator, (float complex)factor, format->size,
                                 search->mixed);
            cabc_fft_forward(search->fft, search->mixed, spectra);
        }
        window += (int64_t)format->period;
        factor *= turn;
    }
    return rms;
}

static bool measure_prefixes(const struct cabc_ofdm_search *search, int64_t position,
                             size_t symbols, struct cabc_cp_estimate *estimate)
{
    const float complex *samples[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < antennas_of(search); m++) {
        samples[m] = cabc_history_at(&search->stream->history, m, position);
    }
    *estimate = cabc_cp_sync_measure(search->cp_sync, samples, 0, symbols);
    const size_t products = symbols * search->layout->format.prefix * antennas_of(search);
    return estimate->coherence * sqrtf((float)products) > LEAST_PREFIX_DEVIATIONS;
}

static float complex *steps_of(const struct cabc_ofdm_search *search, size_t symbol)
{
    return search->steps + symbol * (search->layout->format.size + search->shifts);
}

/* Each symbol's steps, continued around both ends for the shifts. */
static void measure_steps(const struct cabc_ofdm_search *search, const float complex *spectra,
                          size_t count)
{
    const size_t size = search->layout->format.size;
    const size_t half = search->shifts / 2;
    for (size_t symbol = 0; symbol < count; symbol++) {
        float complex *steps = steps_of(search, symbol) + half;
        memset(steps, 0, size * sizeof *steps);
        for (size_t m = 0; m < antennas_of(search); m++, spectra += size) {
            add_steps(search, spectra, steps);
        }
        memcpy(steps - half, steps + size - half, half * sizeof *steps);
        memcpy(steps + size, steps, half * sizeof *steps);
    }
}

struct match {
    float strength; /* 1 on average for anything but the training */
    int shift;
    float unshifted; /* the strength with no shift */
};

static struct match match_training(const struct cabc_ofdm_search *search, size_t first_symbol)
{
    const struct cabc_kernels *kernels = search->stream->kernels;
    const size_t size = search->layout->format.size;
    float complex *sum = search->match;
    float complex *part = search->match + search->shifts;
    float energy = CABC_TINY;
    memset(sum, 0, search->shifts * sizeof *sum);
    for (size_t i = 0; i < OFDM_TRAINING_SYMBOLS; i++) {
        const float complex *steps = steps_of(search, first_symbol + i);
        kernels->correlate(steps, search->expected_steps + i * size, size, search->shifts, part);
        kernels->add_scaled(part, 1, search->shifts, sum);
        energy += kernels->real_dot(steps, steps, size);
    }
    size_t best = 0;
    for (size_t shift = 1; shift < search->shifts; shift++) {
        best = cabc_power(sum[shift]) > cabc_power(sum[best]) ? shift : best;
    }
    return (struct match){cabc_power(sum[best]) / energy, (int)best - (int)search->shifts / 2,
                          cabc_power(sum[search->shifts / 2]) / energy};
}

bool cabc_ofdm_search_hop(const struct cabc_ofdm_search *search, int64_t position,
                          struct cabc_ofdm_candidate *candidate)
{
    const struct cabc_ofdm_format *format = &search->layout->format;
    struct cabc_cp_estimate prefixes;
    if (!measure_prefixes(search, position, WINDOW_SYMBOLS, &prefixes)) {
        return false;
    }
    *candidate =
        (struct cabc_ofdm_candidate){(double)position + prefixes.offset_samples, prefixes.cfo_rad};
    cabc_ofdm_transform(search, candidate, WINDOW_SYMBOLS, search->spectra);
    measure_steps(search, search->spectra, WINDOW_SYMBOLS);
    /* The last place is the next hop's first, in case that counts its symbols one later. */
    for (size_t symbol = 0; symbol <= OFDM_SEARCH_SYMBOLS; symbol++) {
        const struct match match = match_training(search, symbol);
        if (match.strength > LEAST_MATCH_IN_SEARCH) {
            candidate->start += (double)(symbol * format->period);
            candidate->cfo_rad += 2 * CABC_PI * match.shift / (double)format->size;
            return true;
        }
    }
    return false;
}

bool cabc_ofdm_centre(const struct cabc_ofdm_search *search, struct cabc_ofdm_candidate *candidate)
{
    const struct cabc_ofdm_format *format = &search->layout->format;
    const size_t symbols = CABC_MIN(format->symbols, CENTRING_SYMBOLS);
    const int64_t skipped = (int64_t)((format->symbols - symbols) / 2 * format->period);
    const int64_t start = llround(candidate->start);
    struct cabc_cp_estimate prefixes;
    if (!measure_prefixes(search, start + skipped, symbols, &prefixes)) {
        return false;
    }
    const double subcarrier_rad = 2 * CABC_PI / (double)format->size;
    candidate->start = (double)start + prefixes.offset_samples;
    candidate->cfo_rad += remainder(prefixes.cfo_rad - candidate->cfo_rad, subcarrier_rad);
    return true;
}

bool cabc_ofdm_has_training(const struct cabc_ofdm_search *search, const float complex *spectra)
{
    measure_steps(search, spectra, OFDM_TRAINING_SYMBOLS);
    return match_training(search, 0).unshifted > LEAST_MATCH_IN_PLACE;
}
