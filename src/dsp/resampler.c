/* A polyphase filter bank, designed by liquid-dsp. At low rates liquid-dsp runs it too. */
#include "dsp/resampler.h"

#include "base/arena.h"
#include "base/number.h"
#include "base/numeric.h"
#include "dsp/history.h"
#include "dsp/kaiser.h"
#include "dsp/polyphase.h"

#include <liquid/liquid.h>
#include <stdlib.h>
#include <string.h>

enum {
    PIECE = 2048, /* input samples taken at a time */
    BATCH = 256,  /* outputs computed at a time */
    /* Delays per sample of the slower rate. Taking the nearest errs by -61 dB. */
    DELAYS = 512,
    /* So many are designed, at 4 us a coefficient. A straight line between them errs by -70 dB. */
    DESIGNED_DELAYS = 64,
};

/* Ripple and aliases stay some 25 dB under the noise that 64-QAM can bear. */
static const float STOP_BAND_DB = 55;

/* As a share of the slower rate; bounds the filter's length when the signal fills the band. */
static const double NARROWEST_TRANSITION = 0.04;

/* Up to an RTL-SDR's rates, liquid-dsp's filters take a few percent of a core. Ours are several
 * times faster, which Wi-Fi's rates need. */
static const double LOW_RATE_HZ = 3.2e6;

/* Finer ratios are rounded, by less than 0.001 ppm. */
static const uint64_t MAX_DENOMINATOR = 1U << 30;

struct cabc_resampler {
    struct cabc_arena arena;
    const struct cabc_polyphase_kernels *kernels;
    struct cabc_history history;
    size_t length;         /* of each filter */
    size_t phases;         /* filter p is for p / phases of a sample; the last for a whole one */
    float complex *bank;   /* [phases + 1][length] */
    dotprod_crcf *filters; /* [phases + 1] the same at low rates, and otherwise NULL */
    /* Time counts input samples: `whole` ones, and `part` in `denominator` of one more. */
    uint64_t denominator;
    uint64_t phase_per_part; /* with 32 bits of fraction */
    struct instant {
        int64_t whole;
        uint64_t part;
    } step, next;
    int64_t silent_from; /* the input is known to be zero from here on */
};

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
    while (b != 0) {
        const uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* Rates in whole Hz give an exact fraction, and mostly a small one: 30.72 to 20 is 192/125. */
static void choose_step(struct cabc_resampler *resampler, double in_hz, double out_hz)
{
    const bool exact = in_hz == floor(in_hz) && out_hz == floor(out_hz) && out_hz < MAX_DENOMINATOR;
    uint64_t denominator = exact ? (uint64_t)out_hz : MAX_DENOMINATOR;
    uint64_t numerator = (uint64_t)llround(in_hz / out_hz * (double)denominator);
    const uint64_t divisor = common_divisor(numerator, denominator);
    numerator /= divisor;
    denominator /= divisor;

    const uint64_t enough_phases = (uint64_t)ceil(DELAYS * fmin(1, out_hz / in_hz));
    resampler->denominator = denominator;
    resampler->step = (struct instant){(int64_t)(numerator / denominator), numerator % denominator};
    resampler->phases = CABC_MIN(denominator, enough_phases);
    resampler->phase_per_part = ((uint64_t)resampler->phases << 32) / denominator;
}

/* Whatever folds over lands outside the occupied band, so the filter may fall off from that band's
 * edge to its mirror image about half the slower rate. */
static size_t choose_length(const struct cabc_resampling *resampling)
{
    const double slower_hz = fmin(resampling->in_hz, resampling->out_hz);
    const double transition_hz = CABC_CLAMP(slower_hz - resampling->occupied_hz,
                                            NARROWEST_TRANSITION * slower_hz, slower_hz / 2);
    const size_t needed =
        estimate_req_filter_len((float)(transition_hz / resampling->in_hz), STOP_BAND_DB) + 1;
    return (needed + CABC_POLYPHASE_STEP - 1) / CABC_POLYPHASE_STEP * CABC_POLYPHASE_STEP;
}

/* An output at `whole` plus a fraction draws on the input from this far before `whole`. */
static size_t lookback(const struct cabc_resampler *resampler)
{
    return resampler->length / 2 - 1;
}

/* Cuts a Kaiser-windowed sinc into the bank's filters. Returns false without memory. */
static bool design_bank(struct cabc_resampler *resampler, double cutoff_per_input)
{
    const size_t length = resampler->length;
    const size_t steps =
        CABC_MIN(resampler->phases, (size_t)ceil(DESIGNED_DELAYS * 2 * cutoff_per_input));
    float *prototype = calloc(length * steps + 2, sizeof *prototype);
    if (prototype == NULL) {
        return false;
    }
    const size_t middle = length * steps / 2;
    const float beta = kaiser_beta_As(STOP_BAND_DB);
    for (size_t i = 0; i <= middle; i++) {
        prototype[middle - i] = prototype[middle + i] =
            sincf((float)(2 * cutoff_per_input * (double)i / (double)steps)) *
            cabc_kaiser((double)i / (double)middle, beta);
    }
    for (size_t phase = 0; phase <= resampler->phases; phase++) {
        float complex *filter = resampler->bank + phase * length;
        const double early =
            (double)((resampler->phases - phase) * steps) / (double)resampler->phases;
        const float between = (float)(early - floor(early));
        float gain = 0;
        for (size_t k = 0; k < length; k++) {
            const float *pair = prototype + k * steps + (size_t)early;
            const float coefficient = pair[0] + between * (pair[1] - pair[0]);
            filter[k] = cabc_complex(coefficient, coefficient);
            gain += coefficient;
        }
        for (size_t k = 0; k < length; k++) {
            filter[k] /= gain;
        }
    }
    free(prototype);
    return true;
}

static bool hand_bank_to_liquid(struct cabc_resampler *resampler)
{
    struct cabc_arena *arena = &resampler->arena;
    float *taps = cabc_arena_alloc(arena, resampler->length, sizeof *taps);
    resampler->filters = cabc_arena_alloc(arena, resampler->phases + 1, sizeof(dotprod_crcf));
    for (size_t phase = 0; !arena->failed && phase <= resampler->phases; phase++) {
        for (size_t k = 0; k < resampler->length; k++) {
            taps[k] = crealf(resampler->bank[phase * resampler->length + k]);
        }
        resampler->filters[phase] = dotprod_crcf_create(taps, (unsigned)resampler->length);
    }
    return !arena->failed;
}

static void restart(struct cabc_resampler *resampler)
{
    cabc_history_restart(&resampler->history, -(int64_t)lookback(resampler));
    cabc_history_append(&resampler->history, NULL, lookback(resampler));
    resampler->next = (struct instant){0};
    resampler->silent_from = 0;
}

struct cabc_resampler *cabc_resampler_create(const struct cabc_resampling *resampling,
                                             enum cabc_simd simd, struct cabc_error *error)
{
    const double ratio = resampling->in_hz / resampling->out_hz;
    if (!(ratio <= CABC_MAX_RESAMPLING && ratio >= 1.0 / CABC_MAX_RESAMPLING)) {
        cabc_error_set(error, CABC_INVALID,
                       "cannot resample from %sS/s to %sS/s; keep the rates within a factor of %d",
                       cabc_format_si(resampling->in_hz).text,
                       cabc_format_si(resampling->out_hz).text, CABC_MAX_RESAMPLING);
        return NULL;
    }
    struct cabc_arena arena = {0};
    struct cabc_resampler *resampler = cabc_arena_alloc(&arena, 1, sizeof *resampler);
    if (resampler == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    resampler->kernels = CABC_SIMD_PICK(cabc_polyphase_kernels, simd);
    resampler->length = choose_length(resampling);
    choose_step(resampler, resampling->in_hz, resampling->out_hz);
    const size_t coefficients = (resampler->phases + 1) * resampler->length;
    resampler->bank = cabc_arena_alloc(&arena, coefficients, sizeof *resampler->bank);
    cabc_history_init(&resampler->history, resampling->antennas, 2 * resampler->length + PIECE,
                      &arena);
    resampler->arena = arena;
    const bool is_slow = fmax(resampling->in_hz, resampling->out_hz) <= LOW_RATE_HZ;
    if (arena.failed || !design_bank(resampler, 0.5 * fmin(1, 1 / ratio)) ||
        (is_slow && !hand_bank_to_liquid(resampler))) {
        cabc_resampler_destroy(resampler);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    restart(resampler);
    return resampler;
}

void cabc_resampler_destroy(struct cabc_resampler *resampler)
{
    if (resampler != NULL) {
        for (size_t p = 0; resampler->filters != NULL && p <= resampler->phases; p++) {
            if (resampler->filters[p] != NULL) {
                dotprod_crcf_destroy(resampler->filters[p]);
            }
        }
        cabc_arena_free(&resampler->arena);
    }
}

size_t cabc_resampler_room(const struct cabc_resampler *resampler, size_t count)
{
    const double step = (double)resampler->step.whole +
                        (double)resampler->step.part / (double)resampler->denominator;
    return (size_t)((double)CABC_MAX(count, resampler->length / 2) / step) + 2;
}

/* Lists the next outputs that lie before the input sample `end`, and moves on past them. The list
 * counts the input from the first sample that they draw on. */
static size_t schedule(struct cabc_resampler *resampler, int64_t end,
                       struct cabc_polyphase_tap at[BATCH])
{
    const struct cabc_resampler plan = *resampler;
    struct instant next = plan.next;
    size_t count = 0;
    for (; count < BATCH && next.whole < end; count++) {
        const uint64_t nearest_phase = (next.part * plan.phase_per_part + (1U << 31)) >> 32;
        at[count].input = (uint32_t)(next.whole - plan.next.whole);
        at[count].filter = (uint32_t)(nearest_phase * plan.length);
        next.part += plan.step.part;
        const bool carry = next.part >= plan.denominator;
        next.part -= carry ? plan.denominator : 0;
        next.whole += plan.step.whole + carry;
    }
    resampler->next = next;
    return count;
}

static void filter(const struct cabc_resampler *resampler, const float complex *in,
                   const struct cabc_polyphase_tap *at, size_t count, float complex *out)
{
    if (resampler->filters == NULL) {
        resampler->kernels->filter(in, resampler->bank, resampler->length, at, count, out);
        return;
    }
    const union {
        const float complex *read_only;
        float complex *as_liquid_takes_it;
    } samples = {in};
    for (size_t i = 0; i < count; i++) {
        dotprod_crcf_execute(resampler->filters[at[i].filter / resampler->length],
                             samples.as_liquid_takes_it + at[i].input, &out[i]);
    }
}

/* Moves on past the outputs that lie before the input sample `end`, and returns their number. */
static size_t skip(struct cabc_resampler *resampler, int64_t end)
{
    struct instant *next = &resampler->next;
    const uint64_t whole = resampler->denominator;
    const uint64_t step = (uint64_t)resampler->step.whole * whole + resampler->step.part;
    const uint64_t count = ((uint64_t)(end - next->whole) * whole - next->part + step - 1) / step;
    const uint64_t parts = next->part + count * step;
    *next = (struct instant){next->whole + (int64_t)(parts / whole), parts % whole};
    return (size_t)count;
}

/* Writes every output whose samples have all arrived, from `written` on. Returns the new total. */
static size_t produce(struct cabc_resampler *resampler, float complex *const *out, size_t written)
{
    struct cabc_history *history = &resampler->history;
    const int64_t end = history->end - (int64_t)resampler->length / 2;
    while (resampler->next.whole < end) {
        const int64_t first = resampler->next.whole - (int64_t)lookback(resampler);
        if (first >= resampler->silent_from) {
            const size_t zeros = skip(resampler, end);
            for (size_t antenna = 0; antenna < history->antennas; antenna++) {
                memset(out[antenna] + written, 0, zeros * sizeof(float complex));
            }
            written += zeros;
            break;
        }
        struct cabc_polyphase_tap at[BATCH];
        const size_t count = schedule(resampler, end, at);
        size_t padded = count;
        for (; padded % CABC_POLYPHASE_STEP != 0; padded++) {
            at[padded] = (struct cabc_polyphase_tap){0};
        }
        for (size_t antenna = 0; antenna < history->antennas; antenna++) {
            float complex batch[BATCH];
            filter(resampler, cabc_history_at(history, antenna, first), at, padded, batch);
            memcpy(out[antenna] + written, batch, count * sizeof *batch);
        }
        written += count;
    }
    cabc_history_release(history, resampler->next.whole - (int64_t)lookback(resampler));
    return written;
}

size_t cabc_resample(struct cabc_resampler *resampler, const float complex *const *in, size_t count,
                     float complex *const *out)
{
    size_t written = 0;
    for (size_t taken = 0; taken < count; taken += PIECE) {
        const float complex *piece[CABC_MAX_ANTENNAS] = {0};
        for (size_t antenna = 0; in != NULL && antenna < resampler->history.antennas; antenna++) {
            piece[antenna] = in[antenna] + taken;
        }
        cabc_history_append(&resampler->history, in != NULL ? piece : NULL,
                            CABC_MIN(count - taken, PIECE));
        resampler->silent_from = in != NULL ? resampler->history.end : resampler->silent_from;
        written = produce(resampler, out, written);
    }
    return written;
}

size_t cabc_resampler_flush(struct cabc_resampler *resampler, float complex *const *out)
{
    cabc_history_append(&resampler->history, NULL, resampler->length / 2);
    const size_t written = produce(resampler, out, 0);
    restart(resampler);
    return written;
}
