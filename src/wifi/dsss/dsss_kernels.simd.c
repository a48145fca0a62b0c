#include "wifi/dsss/dsss_kernels.h"

#include "dsp/kernels.h"
#include "dsp/vec.h"

enum {
    FILTER_VECTORS = DSSS_FILTER_TAPS / VEC_COMPLEX,
    ROW_VECTORS = (DSSS_SYMBOL_SAMPLES + VEC_COMPLEX - 1) / VEC_COMPLEX,
    SYMBOL_VECTORS = (DSSS_SYMBOL_REGRESSORS + VEC_COMPLEX - 1) / VEC_COMPLEX,
};

/* From the sums of z * re(c) and z * im(c): that of z * c, and of z * conj(c). */
static inline vec combine(vec by_real, vec by_imag)
{
    return by_real - vec_conj(vec_swap(by_imag));
}

static inline vec combine_conj(vec by_real, vec by_imag)
{
    return by_real + vec_conj(vec_swap(by_imag));
}

static void fold(const float complex *samples, const float code[DSSS_SYMBOL_SAMPLES],
                 struct cabc_dsss_fold *out)
{
    enum {
        LAGS = DSSS_PROBE_SYMBOLS * DSSS_SYMBOL_SAMPLES,
        PAIR = 2 * DSSS_SYMBOL_SAMPLES, /* whole vectors of any width */
    };
    _Alignas(64) float complex halves[2][LAGS + 16];
    for (size_t lag = 0; lag < CABC_COUNT_OF(halves[0]); lag += VEC_COMPLEX) {
        vec first = {0};
        vec second = {0};
#pragma GCC unroll 10
        for (size_t i = 0; i < DSSS_HALF_SYMBOL; i++) {
            const vec x = vec_load(samples + lag + i);
            first += x * code[i];
            second += x * code[DSSS_HALF_SYMBOL + i];
        }
        vec_store(halves[0] + lag, first);
        vec_store(halves[1] + lag, second);
    }

    float complex energy[PAIR];
    float complex product[PAIR];
    for (size_t timing = 0; timing < PAIR; timing += VEC_COMPLEX) {
        vec squares = {0};
        vec by_real = {0};
        vec by_imag = {0};
        for (size_t lag = timing; lag < LAGS; lag += PAIR) {
            const vec a = vec_load(halves[0] + lag);
            const vec b = vec_load(halves[1] + lag + DSSS_HALF_SYMBOL);
            squares += a * a + b * b;
            by_real += b * vec_real(a);
            by_imag += b * vec_imag(a);
        }
        vec_store(energy + timing, squares + vec_swap(squares));
        vec_store(product + timing, combine_conj(by_real, by_imag));
    }
    for (size_t i = 0; i < DSSS_SYMBOL_SAMPLES; i++) {
        out->energy[i] = crealf(energy[i]) + crealf(energy[DSSS_SYMBOL_SAMPLES + i]);
        out->product[i] = product[i] + product[DSSS_SYMBOL_SAMPLES + i];
    }
}

static void level(const float complex *samples, float complex dc, float scale, size_t count,
                  float complex *out)
{
    const vec offset = vec_splat_complex(dc);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        vec_store(out + i, vec_clamp((vec_load(samples + i) - offset) * scale, CABC_MOST_MIXED));
    }
}

static void despread(const float complex *samples, const float complex *filter, size_t symbols,
                     float complex *out)
{
    vec re[FILTER_VECTORS];
    vec im[FILTER_VECTORS];
    for (size_t v = 0; v < FILTER_VECTORS; v++) {
        re[v] = vec_real(vec_load(filter + v * VEC_COMPLEX));
        im[v] = vec_imag(vec_load(filter + v * VEC_COMPLEX));
    }
    for (size_t s = 0; s < symbols; s++, samples += DSSS_SYMBOL_SAMPLES) {
        vec by_real = {0};
        vec by_imag = {0};
#pragma GCC unroll 16
        for (size_t v = 0; v < FILTER_VECTORS; v++) {
            const vec x = vec_load(samples + v * VEC_COMPLEX);
            by_real += x * re[v];
            by_imag += x * im[v];
        }
        out[s] += vec_sum_complex(combine_conj(by_real, by_imag));
    }
}

static void average(const float complex *samples, const float complex *values, size_t symbols,
                    float complex *response)
{
    enum {
        SUMS = 4
    };
    for (size_t first = 0; first < DSSS_FILTER_TAPS; first += SUMS * VEC_COMPLEX) {
        vec by_real[SUMS] = {0};
        vec by_imag[SUMS] = {0};
        for (size_t s = 0; s < symbols; s++) {
#pragma GCC unroll 4
            for (size_t v = 0; v < SUMS; v++) {
                const vec x = vec_load(samples + s * DSSS_SYMBOL_SAMPLES + first + v * VEC_COMPLEX);
                by_real[v] += x * crealf(values[s]);
                by_imag[v] += x * cimagf(values[s]);
            }
        }
#pragma GCC unroll 4
        for (size_t v = 0; v < SUMS; v++) {
            vec_store(response + first + v * VEC_COMPLEX, combine_conj(by_real[v], by_imag[v]));
        }
    }
}

/* One load, where vec_splat_complex needs two and a shuffle. */
static inline vec load_repeated(const float complex *value)
{
    typedef int64_t pairs __attribute__((vector_size(sizeof(vec))));
    int64_t bits;
    memcpy(&bits, value, sizeof bits);
    return (vec)(bits + (pairs){0});
}

/* Each lane pair sums re * re and im * im, which for the two taps of a chip gives its two parts. */
static void equalise(const float complex *samples, const struct cabc_cck_filter *filter,
                     size_t rows, float complex *chips)
{
    enum {
        VECTORS = DSSS_ROW / VEC_COMPLEX
    };
    for (size_t r = 0; r < rows; r += 2, samples += 2 * DSSS_SYMBOL_SAMPLES) {
        vec sums[2 * VECTORS] = {0};
        for (size_t i = 0; i < filter->width; i++) {
            const vec first = load_repeated(samples + i);
            const vec second = load_repeated(samples + DSSS_SYMBOL_SAMPLES + i);
#pragma GCC unroll 12
            for (size_t v = 0; v < VECTORS; v++) {
                const vec taps = vec_load_once(filter->tap[i] + v * VEC_COMPLEX);
                sums[v] += taps * first;
                sums[VECTORS + v] += taps * second;
            }
        }
        float complex padded[DSSS_ROW];
#pragma GCC unroll 12
        for (size_t v = 0; v < VECTORS; v++) {
            vec_store(padded + v * VEC_COMPLEX, vec_even(sums[2 * v], sums[2 * v + 1]) +
                                                    vec_odd(sums[2 * v], sums[2 * v + 1]));
        }
#pragma GCC unroll 22
        for (size_t k = 0; k < 2 * DSSS_SYMBOL_CHIPS; k++) {
            *chips++ += padded[k < DSSS_SYMBOL_CHIPS ? k : k + 1];
        }
    }
}

struct planar {
    vec re;
    vec im;
};

/* The correlation of the chips from `first` on with a vector of half words. */
static inline struct planar correlate_halves(const struct cabc_cck_halves *halves, size_t word,
                                             const float complex *chips, size_t first)
{
    vec sums[4] = {0};
#pragma GCC unroll 8
    for (size_t i = first; i < DSSS_CCK_CHIPS; i++) {
        const vec re = vec_load(halves->re[i] + word);
        const vec im = vec_load(halves->im[i] + word);
        sums[0] += re * crealf(chips[i]);
        sums[1] += im * cimagf(chips[i]);
        sums[2] += re * cimagf(chips[i]);
        sums[3] += im * crealf(chips[i]);
    }
    return (struct planar){sums[0] + sums[1], sums[2] - sums[3]};
}

/* The codeword nearest to the chips at any of its four phases, and their correlation. Each score
 * carries its codeword in its lowest bits, so that the maximum names the winner. */
VEC_INLINE size_t nearest_codeword(const struct cabc_cck_codebook *book, const float complex *chips,
                                   float complex *correlation)
{
    _Alignas(64) float all_re[DSSS_CODEWORDS];
    _Alignas(64) float all_im[DSSS_CODEWORDS];
    vec best = vec_splat(-1e30f);
#pragma GCC unroll 4
    for (size_t half = 0; half < DSSS_HALF_WORDS; half += VEC_FLOATS) {
        struct planar early = correlate_halves(&book->early, half, chips, 0);
        const struct planar late = correlate_halves(&book->late, half, chips, DSSS_CCK_CHIPS / 2);
        vec scores[4];
#pragma GCC unroll 4
        for (size_t phi4 = 0; phi4 < 4; phi4++, early = (struct planar){early.im, -early.re}) {
            const size_t word = phi4 * DSSS_HALF_WORDS + half;
            const vec re = late.re + early.re;
            const vec im = late.im + early.im;
            vec_store(all_re + word, re);
            vec_store(all_im + word, im);
            const vec score =
                vec_max(vec_abs(re), vec_abs(im)) - vec_load(book->half_energy + word);
            const vec_int words = vec_lanes() + (int32_t)word;
            scores[phi4] = (vec)(((vec_int)score & -DSSS_CODEWORDS) | words);
        }
        best = vec_max(best, vec_max(vec_max(scores[0], scores[1]), vec_max(scores[2], scores[3])));
    }
    const size_t word = (size_t)((vec_int)vec_max_of(best))[0] % DSSS_CODEWORDS;
    *correlation = cabc_complex(all_re[word], all_im[word]);
    return word;
}

/* Part of a symbol's wave, from chip `i` on. */
static inline vec symbol_wave(const struct cabc_cck_codebook *book, size_t word, unsigned phase,
                              size_t i)
{
    const float complex early_turn = cabc_dsss_quarter_turns[(phase + word / DSSS_HALF_WORDS) % 4];
    const float complex late_turn = cabc_dsss_quarter_turns[phase];
    const vec early = vec_load(book->early.wave[word % DSSS_HALF_WORDS] + i);
    const vec late = vec_load(book->late.wave[word % DSSS_HALF_WORDS] + i);
    return combine(early * crealf(early_turn) + late * crealf(late_turn),
                   early * cimagf(early_turn) + late * cimagf(late_turn));
}

static void decide_cck(const struct cabc_cck_codebook *book, struct cabc_cck_feedback *feedback,
                       const float complex *chips, size_t count, struct cabc_dsss_symbol *symbols,
                       float complex *gains, float complex *errors)
{
    float complex gain = feedback->gain;
    float complex applied = gain;
    for (size_t s = 0; s < count; s++, chips += DSSS_CCK_CHIPS, errors += DSSS_CCK_CHIPS) {
        const vec inverse = vec_splat_complex(conjf(applied) * (1 / (cabc_power(applied) + 1e-6f)));
        for (size_t i = 0; i < DSSS_CCK_CHIPS; i += VEC_COMPLEX) {
            vec_store(errors + i,
                      vec_multiply(vec_load(chips + i), inverse) - vec_load(feedback->tail + i));
        }
        float complex correlation;
        const size_t word = nearest_codeword(book, errors, &correlation);
        const unsigned phase = cabc_dsss_nearest_quarter(correlation);
        symbols[s] = (struct cabc_dsss_symbol){(uint8_t)phase, (uint8_t)word};

        for (size_t i = 0; i < DSSS_CCK_CHIPS; i += VEC_COMPLEX) {
            vec_store(feedback->tail + i, symbol_wave(book, word, phase, DSSS_CCK_CHIPS + i));
            vec_store(errors + i, vec_load(errors + i) - symbol_wave(book, word, phase, i));
        }
        gains[s] = applied * correlation * conjf(cabc_dsss_quarter_turns[phase]) *
                   (0.5f / (book->half_energy[word] * book->expected_gain));
        /* The gain is applied a symbol late, so that the next decision need not wait for it. */
        applied = gain;
        gain += feedback->smoothing * (gains[s] - gain);
    }
    feedback->gain = gain;
}

/* Inlined for each number of vectors, so that the sums stay in registers. */
VEC_INLINE void accumulate_vectors(struct cabc_dsss_rows x, struct cabc_dsss_rows y, size_t vectors,
                                   float weight, float time, size_t moments,
                                   struct cabc_dsss_templates *sums)
{
    for (size_t k = 0; k < x.width; k++) {
        vec by_real[ROW_VECTORS] = {0};
        vec by_imag[ROW_VECTORS] = {0};
        for (size_t r = 0; r < x.count; r++) {
            const float complex regressor = x.at[r * x.stride + k];
#pragma GCC unroll 10
            for (size_t v = 0; v < vectors; v++) {
                const vec values = vec_load(y.at + r * y.stride + v * VEC_COMPLEX);
                by_real[v] += values * crealf(regressor);
                by_imag[v] += values * cimagf(regressor);
            }
        }
#pragma GCC unroll 10
        for (size_t v = 0; v < vectors; v++) {
            vec sum = combine_conj(by_real[v], by_imag[v]) * weight;
            for (size_t j = 0; j < moments; j++, sum *= time) {
                float complex *to = sums[j].row[k] + v * VEC_COMPLEX;
                vec_store(to, vec_load(to) + sum);
            }
        }
    }
}

static void accumulate(struct cabc_dsss_rows x, struct cabc_dsss_rows y, float weight, float time,
                       size_t moments, struct cabc_dsss_templates *sums)
{
    if (y.width <= DSSS_SYMBOL_REGRESSORS) {
        accumulate_vectors(x, y, SYMBOL_VECTORS, weight, time, moments, sums);
    } else {
        accumulate_vectors(x, y, ROW_VECTORS, weight, time, moments, sums);
    }
}

static inline vec template_at(const struct cabc_dsss_templates line[2], float time, size_t k,
                              size_t v)
{
    return vec_load(line[0].row[k] + v * VEC_COMPLEX) +
           vec_load(line[1].row[k] + v * VEC_COMPLEX) * time;
}

static void synthesise(struct cabc_dsss_rows x, const struct cabc_dsss_templates line[2],
                       float time, float complex *out)
{
    vec templates[DSSS_CHIP_REGRESSORS][ROW_VECTORS];
    for (size_t k = 0; k < x.width; k++) {
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            templates[k][v] = template_at(line, time, k, v);
        }
    }
    for (size_t r = 0; r < x.count; r++, out += DSSS_SYMBOL_SAMPLES) {
        vec by_real[ROW_VECTORS] = {0};
        vec by_imag[ROW_VECTORS] = {0};
        for (size_t k = 0; k < x.width; k++) {
            const float complex regressor = x.at[r * x.stride + k];
#pragma GCC unroll 10
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                by_real[v] += templates[k][v] * crealf(regressor);
                by_imag[v] += templates[k][v] * cimagf(regressor);
            }
        }
#pragma GCC unroll 10
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            vec_store(out + v * VEC_COMPLEX, combine(by_real[v], by_imag[v]));
        }
    }
}

static void synthesise_real(struct cabc_dsss_rows x, const struct cabc_dsss_templates line[2],
                            float time, float complex *out)
{
    vec templates[DSSS_CHIP_REGRESSORS][ROW_VECTORS];
    for (size_t k = 0; k < x.width; k++) {
        for (size_t v = 0; v < ROW_VECTORS; v++) {
            templates[k][v] = vec_real(template_at(line, time, k, v));
        }
    }
    for (size_t r = 0; r < x.count; r += 2, out += 2 * DSSS_SYMBOL_SAMPLES) {
        vec sums[2][ROW_VECTORS] = {0};
        for (size_t k = 0; k < x.width; k++) {
            const vec first = load_repeated(x.at + r * x.stride + k);
            const vec second = load_repeated(x.at + (r + 1) * x.stride + k);
#pragma GCC unroll 10
            for (size_t v = 0; v < ROW_VECTORS; v++) {
                sums[0][v] += templates[k][v] * first;
                sums[1][v] += templates[k][v] * second;
            }
        }
#pragma GCC unroll 20
        for (size_t i = 0; i < 2 * ROW_VECTORS; i++) {
            const size_t row = i / ROW_VECTORS;
            const size_t v = i % ROW_VECTORS;
            vec_store(out + row * DSSS_SYMBOL_SAMPLES + v * VEC_COMPLEX, sums[row][v]);
        }
    }
}

static void measure(const float complex *received, const float complex *direct,
                    const float complex *carrier, size_t count,
                    struct cabc_dsss_residual_sums *residual)
{
    vec leak = {0};
    vec dc = {0};
    vec image = {0};
    vec along_direct = {0};
    vec energy = {0};
    vec direct_energy = {0};
    vec turns = {0};
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec wanted = vec_load(direct + i);
        const vec turn = vec_load(carrier + i);
        const vec error = vec_load(received + i) - wanted;
        const vec raw_error = vec_multiply_conj(error, turn);
        leak += error;
        dc += raw_error;
        image += vec_multiply(raw_error, vec_multiply_conj(wanted, turn));
        along_direct += vec_multiply_conj(error, wanted);
        energy += error * error;
        direct_energy += wanted * wanted;
        turns += turn;
    }
    *residual = (struct cabc_dsss_residual_sums){
        .along = {vec_sum_complex(leak), vec_sum_complex(dc), vec_sum_complex(image)},
        .along_direct = vec_sum_complex(along_direct),
        .energy = vec_sum(energy),
        .direct_energy = vec_sum(direct_energy),
        .carrier = vec_sum_complex(turns),
    };
}

static void remove_impairments(const struct cabc_dsss_impairments *impairments,
                               const float complex *direct, const float complex *carrier,
                               size_t count, float complex *received)
{
    const vec leak = vec_splat_complex(impairments->leak);
    const vec dc = vec_splat_complex(impairments->dc);
    const vec image = vec_splat_complex(impairments->image);
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec turn = vec_load(carrier + i);
        const vec raw = dc + vec_multiply(vec_multiply_conj(turn, vec_load(direct + i)), image);
        vec_store(received + i, vec_load(received + i) - leak - vec_multiply(raw, turn));
    }
}

const struct cabc_dsss_kernels CABC_SIMD_NAME(cabc_dsss_kernels) = {
    .fold = fold,
    .level = level,
    .despread = despread,
    .average = average,
    .equalise = equalise,
    .decide_cck = decide_cck,
    .accumulate = accumulate,
    .synthesise = synthesise,
    .synthesise_real = synthesise_real,
    .measure = measure,
    .remove = remove_impairments,
};
