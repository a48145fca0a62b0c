#include "waveform/ofdm_observer.h"

#include <string.h>

enum {
    /* So many samples at either end of a symbol are checked, on so many symbols. */
    EDGE_SAMPLES = 16,
    PROBED_SYMBOLS = 8,
    COPY_STEP = CABC_DELAY_REACH, /* copies of a fixed size need no call */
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

void cabc_ofdm_observer_init(struct cabc_ofdm_observer *observer, size_t antennas, size_t most_size,
                             struct cabc_arena *arena)
{
    struct cabc_observed_symbol *symbol = &observer->symbol;
    observer->antennas = antennas;
    observer->weight = cabc_arena_alloc(arena, 2 * most_size, sizeof(float));
    for (size_t k = 0; k < CABC_MAX_OBSERVED_STREAMS; k++) {
        symbol->sent[k] = cabc_arena_alloc(arena, most_size, sizeof(float complex));
    }
    for (size_t m = 0; m < antennas; m++) {
        symbol->expected[m] = cabc_arena_alloc(arena, most_size, sizeof(float complex));
        symbol->received[m] = cabc_arena_alloc(arena, 2 * most_size, sizeof(float complex));
    }
    for (size_t i = 0; i < CABC_MAX_OBSERVED_STREAMS + 2 * antennas; i++) {
        observer->period[i] =
            cabc_arena_alloc(arena, most_size + 2 * margin_of(most_size), sizeof(float complex));
    }
}

int cabc_middle_delay(const struct cabc_ofdm_observer *observer, const struct cabc_fft *fft,
                      size_t size, const float complex *const *responses, size_t count)
{
    float *power = observer->weight;
    float complex *taps = observer->period[0];
    size_t strongest = 0;
    memset(power, 0, size * sizeof *power);
    for (size_t link = 0; link < count; link++) {
        cabc_fft_inverse(fft, responses[link], taps);
        for (size_t i = 0; i < size; i++) {
            power[i] += cabc_power(taps[i]);
        }
    }
    for (size_t i = 0; i < size; i++) {
        strongest = power[i] > power[strongest] ? i : strongest;
    }
    int earliest = 0;
    int latest = 0;
    for (int delay = 2 - CABC_DELAYS; delay < CABC_DELAYS - 1; delay++) {
        if (power[(strongest + size + (size_t)delay) % size] > PATH_SHARE * power[strongest]) {
            earliest = CABC_MIN(earliest, delay);
            latest = CABC_MAX(latest, delay);
        }
    }
    const int half = (int)size / 2;
    return ((int)(strongest + size) + (earliest + latest) / 2 + half) % (int)size - half;
}

/* Returns a spectrum's samples from the symbol's first on, delayed, and with `reach` more on both
 * sides. */
static const float complex *synthesise(const struct cabc_observed_symbol *symbol,
                                       const float complex *spectrum, int delay, int reach,
                                       float complex *array)
{
    const size_t size = symbol->size;
    float complex *period = array + margin_of(size);
    cabc_fft_inverse(symbol->fft, spectrum, period);
    const size_t before = (size_t)CABC_CLAMP((int)symbol->before + delay + reach, 0, (int)size);
    const size_t after = (size_t)CABC_CLAMP((int)symbol->after - delay + reach, 0, (int)size);
    for (size_t i = COPY_STEP; i < before + COPY_STEP; i += COPY_STEP) {
        memcpy(period - i, period + size - i, COPY_STEP * sizeof *period);
    }
    for (size_t i = 0; i < after; i += COPY_STEP) {
        memcpy(period + size + i, period + i, COPY_STEP * sizeof *period);
    }
    return period - symbol->before - delay;
}

static void render(const struct cabc_ofdm_observer *observer, size_t streams,
                   struct cabc_stretch *stretch)
{
    const struct cabc_observed_symbol *symbol = &observer->symbol;
    float complex *const *array = observer->period;
    stretch->first = symbol->window - symbol->before;
    stretch->count = symbol->before + symbol->size + symbol->after;
    stretch->weight = observer->weight;
    stretch->period = symbol->size;
    /* The delay may have been found on longer symbols than this one, such as an HE midamble. */
    const int half = (int)symbol->size / 2;
    const int delay = CABC_CLAMP(symbol->middle_delay, -half, half);
    for (size_t k = 0; k < streams; k++) {
        stretch->source[k] = synthesise(symbol, symbol->sent[k], delay, CABC_DELAY_REACH, *array++);
    }
    for (size_t m = 0; m < observer->antennas; m++) {
        stretch->direct[m] = synthesise(symbol, symbol->expected[m], 0, 0, *array++);
        stretch->received[m] = symbol->is_spectrum
                                   ? synthesise(symbol, symbol->received[m], 0, 0, *array++)
                                   : symbol->received[m];
    }
}

/* The squared errors of the first and the last samples of the symbols, and of a typical one. */
struct errors {
    float head[EDGE_SAMPLES];
    float tail[EDGE_SAMPLES];
    float clean;
    float complex last_gain;
};

static void probe(const struct cabc_ofdm_observer *observer,
                  const struct cabc_observation *observation, struct errors *errors)
{
    struct cabc_stretch stretch;
    render(observer, 0, &stretch);
    const size_t tail = stretch.count - EDGE_SAMPLES;
    const size_t middle =
        CABC_MAX(tail - EDGE_SAMPLES, EDGE_SAMPLES) / CABC_KERNEL_STEP * CABC_KERNEL_STEP;
    const size_t first = (stretch.count - middle) / 2;
    const struct cabc_kernels *kernels = observation->kernels;
    float complex correlation = 0;
    float direct = CABC_TINY;
    float received = 0;
    for (size_t m = 0; m < observer->antennas; m++) {
        const float complex *y = stretch.received[m] + first;
        correlation += kernels->dot(y, stretch.direct[m] + first, middle);
        direct +=
            crealf(kernels->dot(stretch.direct[m] + first, stretch.direct[m] + first, middle));
        received += crealf(kernels->dot(y, y, middle));
    }
    const float complex gain = correlation / direct;
    for (size_t m = 0; m < observer->antennas; m++) {
        const float complex *y = stretch.received[m];
        for (size_t i = 0; i < EDGE_SAMPLES; i++) {
            errors->head[i] += cabc_power(y[i] - gain * stretch.direct[m][i]);
            errors->tail[i] += cabc_power(y[tail + i] - gain * stretch.direct[m][tail + i]);
        }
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
static void weigh(const struct errors *errors, size_t count, float *weight)
{
    for (size_t i = 0; i < count; i++) {
        weight[i] = 1;
    }
    for (size_t i = 0; i < EDGE_SAMPLES; i++) {
        weight[i] = weight_of(errors->head[i], errors->clean);
        weight[count - EDGE_SAMPLES + i] = weight_of(errors->tail[i], errors->clean);
    }
}

void cabc_observe_symbols(struct cabc_ofdm_observer *observer, cabc_symbol_describer *describe,
                          void *user, size_t first, size_t end,
                          struct cabc_observation *observation)
{
    struct errors errors = {0};
    const size_t probes = CABC_MIN(end - first, (PROBED_SYMBOLS - 1) / observer->antennas + 2);
    for (size_t i = 0; i < probes; i++) {
        describe(user, (first + end - probes) / 2 + i, &observer->symbol);
        if (observer->symbol.is_spectrum) {
            break;
        }
        probe(observer, observation, &errors);
    }
    size_t weighed = 0;
    for (size_t symbol = first; symbol < end; symbol++) {
        describe(user, symbol, &observer->symbol);
        struct cabc_stretch stretch;
        render(observer, observation->body.streams, &stretch);
        if (stretch.count != weighed) {
            weighed = stretch.count;
            weigh(&errors, weighed, observer->weight);
        }
        cabc_observation_add(observation, &stretch);
    }
}
