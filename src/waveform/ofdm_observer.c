#include "waveform/ofdm_observer.h"

#include <float.h>
#include <string.h>

enum {
    /* So many samples at either end of a symbol are checked, on so many symbols. */
    EDGE_SAMPLES = 16,
    PROBED_SYMBOLS = 8,
};

/* Over that many symbols, noise alone seldom doubles a sample's mean error. */
static const float DISTURBED_RATIO = 2;

/* A path counts if it has this share of the strongest. The band's edges ring at a twentieth. */
static const float PATH_SHARE = 0.07f;

/* A period lies this far into its array, and is continued on both sides. */
static size_t margin_of(size_t size)
{
    return size + CABC_DELAY_REACH;
}

static size_t array_size(size_t size)
{
    return size + 2 * margin_of(size);
}

static size_t probes_for(size_t antennas)
{
    return (PROBED_SYMBOLS - 1) / antennas + 2;
}

void cabc_ofdm_observer_init(struct cabc_ofdm_observer *observer, size_t antennas, size_t most_size,
                             struct cabc_arena *arena)
{
    struct cabc_observed_symbol *symbol = &observer->symbol;
    const size_t arrays =
        (probes_for(antennas) + CABC_PIECES_AT_ONCE) * (CABC_MAX_OBSERVED_STREAMS + 2 * antennas);
    observer->kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best());
    observer->antennas = antennas;
    observer->waves =
        cabc_arena_alloc(arena, arrays * array_size(most_size), sizeof(float complex));
    observer->weights.each = cabc_arena_alloc(arena, 2 * most_size, sizeof(float));
    observer->weights.before = cabc_arena_alloc(arena, 2 * most_size, sizeof(float));
    for (size_t k = 0; k < CABC_MAX_OBSERVED_STREAMS; k++) {
        symbol->sent[k] = cabc_arena_alloc(arena, most_size, sizeof(float complex));
    }
    for (size_t m = 0; m < antennas; m++) {
        symbol->expected[m] = cabc_arena_alloc(arena, most_size, sizeof(float complex));
        symbol->received[m] = cabc_arena_alloc(arena, most_size, sizeof(float complex));
    }
}

int cabc_middle_delay(const struct cabc_ofdm_observer *observer,
                      const struct cabc_observed_run *run, size_t links)
{
    const size_t size = run->size;
    float complex *taps = observer->waves;
    float complex *power = observer->waves + size;
    memset(power, 0, size * sizeof *power);
    for (size_t link = 0; link < links; link++) {
        cabc_fft_inverse(run->fft, run->response[link], taps);
        observer->kernels->add_product(taps, taps, 1, size, power);
    }
    size_t strongest = 0;
    float most = 0;
    for (size_t i = 0; i < size; i++) {
        if (crealf(power[i]) > most) {
            strongest = i;
            most = crealf(power[i]);
        }
    }
    int earliest = 0;
    int latest = 0;
    for (int delay = 2 - CABC_DELAYS; delay < CABC_DELAYS - 1; delay++) {
        if (crealf(power[(strongest + (size_t)delay) & (size - 1)]) > PATH_SHARE * most) {
            earliest = CABC_MIN(earliest, delay);
            latest = CABC_MAX(latest, delay);
        }
    }
    const int half = (int)size / 2;
    return ((int)(strongest + size) + (earliest + latest) / 2 + half) % (int)size - half;
}

/* Writes a periodic series at the lags from `latest` down, times a factor. */
static void take_lags(const float complex *series, size_t size, int latest, float factor,
                      float complex *out)
{
    size_t lag = (size_t)(latest + (int)size) % size;
    for (size_t i = 0; i < CABC_DELAYS; i++) {
        out[i] = factor * series[lag];
        lag = (lag > 0 ? lag : size) - 1;
    }
}

/* A mean correlation is the inverse FFT of the mean cross spectrum. */
static void set_means(const struct cabc_ofdm_observer *observer,
                      const struct cabc_observed_run *run, struct cabc_observation *observation)
{
    const struct cabc_kernels *kernels = observation->kernels;
    struct cabc_observed_part *body = &observation->body;
    const size_t size = run->size;
    float complex *series = observer->waves;
    float complex *used = observer->waves + size;
    memset(used, 0, size * sizeof *used);
    for (size_t link = 0; link < body->links; link++) {
        const float complex *h = run->response[link];
        cabc_fft_inverse(run->fft, h, series);
        take_lags(series, size, run->middle_delay + CABC_DELAY_REACH, run->tone_power,
                  body->direct_correlation + link * CABC_DELAYS);
        kernels->add_product(h, h, 1, size, used);
    }
    body->direct_energy = run->tone_power * crealf(kernels->sum(used, size));
    kernels->divide(used, used, 1, FLT_MIN, size, used); /* 1 where there is any power */
    cabc_fft_inverse(run->fft, used, series);
    take_lags(series, size, CABC_DELAYS - 1, run->tone_power * (float)body->streams,
              body->source_correlation);
    body->probed_samples = 1;
    body->has_known_means = true;
}

static size_t steps_within(int samples, size_t size)
{
    return cabc_whole_steps((size_t)CABC_CLAMP(samples, 0, (int)size));
}

/* Returns a spectrum's samples from the symbol's first on, delayed, and with `reach` more on both
 * sides. They take an array from the room. */
static inline const float complex *synthesise(const struct cabc_observed_symbol *symbol,
                                              const float complex *spectrum, int delay, int reach,
                                              float complex **room)
{
    const size_t size = symbol->size;
    float complex *period = *room + margin_of(size);
    *room += array_size(size);
    cabc_fft_inverse(symbol->fft, spectrum, period);
    const size_t before = steps_within((int)symbol->before + delay + reach, size);
    const size_t after = steps_within((int)symbol->after - delay + reach, size);
    memcpy(period - before, period + size - before, before * sizeof *period);
    memcpy(period + size, period, after * sizeof *period);
    return period - symbol->before - delay;
}

/* Returns what is left of the room. */
static float complex *render(struct cabc_ofdm_observer *observer,
                             const struct cabc_observed_run *run, size_t number, size_t streams,
                             float complex *room, struct cabc_stretch *stretch)
{
    struct cabc_observed_symbol *symbol = &observer->symbol;
    run->describe(run->user, number, symbol);
    stretch->first = symbol->window - symbol->before;
    stretch->count = symbol->before + symbol->size + symbol->after;
    stretch->weights = &observer->weights;
    /* The delay may have been found on longer symbols than this one, such as an HE midamble. */
    const int half = (int)symbol->size / 2;
    const int delay = CABC_CLAMP(run->middle_delay, -half, half);
    for (size_t m = 0; m < observer->antennas; m++) {
        stretch->direct[m] = synthesise(symbol, symbol->expected[m], 0, 0, &room);
        stretch->received[m] = symbol->is_spectrum
                                   ? synthesise(symbol, symbol->received[m], 0, 0, &room)
                                   : symbol->received[m];
    }
    for (size_t k = 0; k < streams; k++) {
        stretch->source[k] = synthesise(symbol, symbol->sent[k], delay, CABC_DELAY_REACH, &room);
    }
    return room;
}

/* The squared errors of the first and the last samples of the symbols, and of a typical one. */
struct errors {
    float head[EDGE_SAMPLES];
    float tail[EDGE_SAMPLES];
    float clean;
    float complex last_gain;
};

static void probe(const struct cabc_observation *observation, const struct cabc_stretch *stretch,
                  struct errors *errors)
{
    const size_t tail = stretch->count - EDGE_SAMPLES;
    const size_t middle =
        CABC_MAX(tail - EDGE_SAMPLES, EDGE_SAMPLES) / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
    const size_t first = (stretch->count - middle) / 2;
    const struct cabc_kernels *kernels = observation->kernels;
    float complex correlation = 0;
    float direct = CABC_TINY;
    float received = 0;
    for (size_t m = 0; m < observation->antennas; m++) {
        const float complex *y = stretch->received[m] + first;
        const float complex *expected = stretch->direct[m] + first;
        correlation += kernels->dot(y, expected, middle);
        direct += kernels->real_dot(expected, expected, middle);
        received += kernels->real_dot(y, y, middle);
    }
    const float complex gain = correlation / direct;
    for (size_t m = 0; m < observation->antennas; m++) {
        const float complex *y = stretch->received[m];
        observation->correlator->add_squared_errors(y, gain, stretch->direct[m], EDGE_SAMPLES,
                                                    errors->head);
        observation->correlator->add_squared_errors(y + tail, gain, stretch->direct[m] + tail,
                                                    EDGE_SAMPLES, errors->tail);
    }
    /* Where the tag is still in its other state, the error is its step in gain, and wanted. */
    const float step = errors->last_gain != 0 ? cabc_power(gain - errors->last_gain) : 0;
    errors->clean += (CABC_MAX(received - cabc_power(gain) * direct, 0) + step * direct) / middle;
    errors->last_gain = gain;
}

static float weight_of(float error, float clean)
{
    return error > DISTURBED_RATIO * clean ? clean / error : 1;
}

/* Near its ends a symbol is mixed with its neighbours, by the channel and by a window that only
 * the transmitter knows. Those samples are weighed down by the error that they show. */
static void weigh(const struct errors *errors, size_t count,
                  const struct cabc_sample_weights *weights)
{
    float *each = weights->each;
    float *before = weights->before;
    const size_t tail = count - EDGE_SAMPLES;
    float total = 0;
    for (size_t i = 0; i < EDGE_SAMPLES; i++) {
        before[i] = total;
        total += each[i] = weight_of(errors->head[i], errors->clean);
    }
    for (size_t first = EDGE_SAMPLES; first < tail; first += EDGE_SAMPLES) {
        const float start = total + (float)(first - EDGE_SAMPLES);
        for (int i = 0; i < EDGE_SAMPLES; i++) {
            (each + first)[i] = 1;
        }
        for (int i = 0; i < EDGE_SAMPLES; i++) {
            (before + first)[i] = start + (float)i;
        }
    }
    total = before[tail - 1] + each[tail - 1];
    for (size_t i = 0; i < EDGE_SAMPLES; i++) {
        before[tail + i] = total;
        total += each[tail + i] = weight_of(errors->tail[i], errors->clean);
    }
    before[count] = total;
}

/* The work on one run. */
struct progress {
    struct cabc_ofdm_observer *observer;
    const struct cabc_observed_run *run;
    struct cabc_observation *observation;
    struct errors errors;
    size_t weighed; /* the length of symbol that the weights are for */
};

static void add_stretches(struct progress *progress, const struct cabc_stretch *stretch,
                          size_t count)
{
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && stretch[end].count == stretch[first].count) {
            end++;
        }
        if (stretch[first].count != progress->weighed) {
            progress->weighed = stretch[first].count;
            weigh(&progress->errors, progress->weighed, &progress->observer->weights);
        }
        cabc_observation_add(progress->observation, stretch + first, end - first);
    }
}

static void add_symbols(struct progress *progress, size_t first, size_t end, float complex *room)
{
    const size_t wanted = (CABC_PIECES_AT_ONCE - 1) * progress->observation->piece_samples;
    while (first < end) {
        struct cabc_stretch stretch[CABC_PIECES_AT_ONCE];
        float complex *left = room;
        size_t count = 0;
        for (size_t samples = 0; samples <= wanted && count < CABC_PIECES_AT_ONCE && first < end;) {
            left = render(progress->observer, progress->run, first++,
                          progress->observation->body.streams, left, &stretch[count]);
            samples += stretch[count++].count;
        }
        add_stretches(progress, stretch, count);
    }
}

void cabc_observe_symbols(struct cabc_ofdm_observer *observer, const struct cabc_observed_run *run,
                          struct cabc_observation *observation)
{
    struct progress progress = {observer, run, observation, .weighed = 0};
    set_means(observer, run, observation);

    /* The symbols in the middle are probed, and kept for their turn. */
    const size_t probes = CABC_MIN(run->end - run->first, probes_for(observer->antennas));
    const size_t middle = (run->first + run->end - probes) / 2;
    struct cabc_stretch probed[PROBED_SYMBOLS + 1] = {0};
    float complex *room = observer->waves;
    for (size_t i = 0; i < probes; i++) {
        room = render(observer, run, middle + i, observation->body.streams, room, &probed[i]);
    }
    for (size_t i = 0; i < probes && !observer->symbol.is_spectrum; i++) {
        probe(observation, &probed[i], &progress.errors);
    }
    add_symbols(&progress, run->first, middle, room);
    add_stretches(&progress, probed, probes);
    add_symbols(&progress, middle + probes, run->end, observer->waves);
}
