#include "wifi/format/mapper.h"

#include "dsp/vec_bytes.h"

static void gather(const struct cabc_gather *plan, const void *from, void *to)
{
    const uint8_t *in = from;
    uint8_t *out = to;
    const size_t count = plan->count;
#if VEC_TABLE_BYTES > 0
    if (plan->has_shuffles) {
        const vec after = vec_load(out + count);
        const uint8_t *shuffle = plan->shuffles;
        const uint16_t *lane = plan->lane_start;
        for (size_t i = 0; i < count; i += VEC_BYTES) {
            vec_bytes gathered = {0};
            for (const uint16_t *end = lane + plan->shuffles_of[i / VEC_BYTES]; lane < end;
                 lane += GATHER_UNROLL, shuffle += GATHER_UNROLL * VEC_BYTES) {
                gathered |= bytes_look_up(in + lane[0], bytes_load(shuffle)) |
                            bytes_look_up(in + lane[1], bytes_load(shuffle + VEC_BYTES));
            }
            vec_store(out + i, (vec)gathered);
        }
        vec_store(out + count, after);
        return;
    }
#endif
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++) {
        out[i] = in[plan->source[i]];
    }
}

/* With the levels at the odd integers, each bit's soft value is the distance to its boundary, and
 * folding the axis there gives the next bit's. */
static void demap(const struct cabc_ppdu_points *points, size_t bins, unsigned point_bits,
                  int8_t *planes)
{
    const struct cabc_ppdu_points in = *points;
    const unsigned axis_bits = (point_bits + 1) / 2;
    const vec to_integers =
        vec_splat_complex(in.rotation * sqrtf(cabc_ppdu_mean_square(point_bits)));
    for (size_t first = 0; first < bins; first += 4 * VEC_COMPLEX) {
        vec weight[4];
        vec soft[4];
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            const vec scaled = vec_load(in.gain + first + i / 2 * VEC_FLOATS) * in.scale;
            const vec both = vec_max(scaled, vec_min(scaled * in.lift, vec_splat(PPDU_FADE_SIZE)));
            weight[i] = i % 2 == 0 ? vec_zip_low(both, both) : vec_zip_high(both, both);
            soft[i] = weight[i] *
                      vec_multiply(vec_load(in.values + first + i * VEC_COMPLEX), to_integers);
        }
        int8_t *plane = planes + 2 * first;
        for (unsigned boundary = 1U << axis_bits >> 1;; boundary /= 2, plane += 2 * bins) {
            bytes_store_rounded(plane, soft, CABC_SOFT_MAX);
            if (boundary == 1) {
                break;
            }
#pragma GCC unroll 4
            for (size_t i = 0; i < 4; i++) {
                soft[i] = (float)boundary * weight[i] - vec_abs(soft[i]);
            }
        }
    }
}

enum {
    MOST_LEVELS = 1 << MAPPER_MAX_PAIR_BITS / 2,
};

/* One complex number for each of VEC_FLOATS bins. */
struct parts {
    vec re;
    vec im;
};

static inline struct parts load_parts(const float complex *from, float re_factor, float im_factor)
{
    const vec low = vec_load(from);
    const vec high = vec_load(from + VEC_COMPLEX);
    return (struct parts){re_factor * vec_even(low, high), im_factor * vec_odd(low, high)};
}

/* From a place on an axis whose levels are 0 to `top`, to the nearest of them. */
static inline vec distance_to_level(vec place, float top)
{
    return place - vec_round(vec_min(vec_max(place, (vec){0}), vec_splat(top)));
}

/* Tries each point of this stream. Given that, the other's best point is simply its nearest. Leaves
 * the least squared error with each level of I, and of Q. */
static void search_points(const struct cabc_ppdu_pair *pair, size_t stream, size_t bin,
                          unsigned point_bits, vec least[2][MOST_LEVELS])
{
    const unsigned levels = 1U << point_bits / 2;
    const float top = (float)levels - 1;
    const float to_integers = sqrtf(cabc_ppdu_mean_square(point_bits));
    const struct parts own = load_parts(pair->matched[stream] + bin, to_integers, to_integers);
    const struct parts other = load_parts(pair->matched[!stream] + bin, to_integers, to_integers);
    const struct parts overlap = load_parts(pair->overlap + bin, 1, stream == 0 ? -1 : 1);
    const vec other_power = load_parts(pair->power[!stream] + bin, 1, 0).re + CABC_TINY;
    const struct parts leak = {overlap.re / other_power, overlap.im / other_power};

    /* What remains of this stream, were the other free to take any value. */
    const vec gain = load_parts(pair->power[stream] + bin, 1, 0).re - leak.re * overlap.re -
                     leak.im * overlap.im;
    const struct parts pull = {own.re - leak.re * other.re - leak.im * other.im,
                               own.im - leak.re * other.im + leak.im * other.re};
    vec q_error[MOST_LEVELS];
    for (unsigned q = 0; q < levels; q++) {
        const float level = 2 * (float)q - top;
        q_error[q] = level * (gain * level - 2 * pull.im);
        least[1][q] = vec_splat(INFINITY);
    }
    for (unsigned i = 0; i < levels; i++) {
        const float level = 2 * (float)i - top;
        const vec i_error = level * (gain * level - 2 * pull.re);
        vec re = (other.re / other_power - leak.re * level - leak.im * top + top) / 2;
        vec im = (other.im / other_power - leak.im * level + leak.re * top + top) / 2;
        vec best = vec_splat(INFINITY);
        for (unsigned q = 0; q < levels; q++, re += leak.im, im -= leak.re) {
            const struct parts off = {distance_to_level(re, top), distance_to_level(im, top)};
            const vec error =
                i_error + q_error[q] + 4 * other_power * (off.re * off.re + off.im * off.im);
            best = vec_min(best, error);
            least[1][q] = vec_min(least[1][q], error);
        }
        least[0][i] = best;
    }
}

/* The least error with a bit of the axis at 0, less that with it at 1. The levels are Gray coded.
 */
static inline vec favour(const vec *least, unsigned levels, unsigned mask)
{
    vec with[2] = {vec_splat(INFINITY), vec_splat(INFINITY)};
    for (unsigned i = 0; i < levels; i++) {
        const bool bit = ((i ^ i >> 1) & mask) != 0;
        with[bit] = vec_min(with[bit], least[i]);
    }
    return with[0] - with[1];
}

/* Max-log likelihoods, for which that search is as good as one over all pairs. */
static void demap_pair(const struct cabc_ppdu_pair *pair, size_t stream, size_t bins,
                       unsigned point_bits, int8_t *planes)
{
    const unsigned levels = 1U << point_bits / 2;
    const float scale = pair->scale / 4;
    for (size_t bin = 0; bin < bins; bin += VEC_FLOATS) {
        vec least[2][MOST_LEVELS];
        search_points(pair, stream, bin, point_bits, least);
        int8_t *plane = planes + 2 * bin;
        for (unsigned mask = levels / 2; mask > 0; mask /= 2, plane += 2 * bins) {
            const vec i = vec_clamp(scale * favour(least[0], levels, mask), CABC_SOFT_MAX);
            const vec q = vec_clamp(scale * favour(least[1], levels, mask), CABC_SOFT_MAX);
            vec_store_int8(plane, vec_zip_low(i, q));
            vec_store_int8(plane + VEC_FLOATS, vec_zip_high(i, q));
        }
    }
}

/* Unfolds each axis again, from its last bit to its first. */
static void map(const uint8_t *planes, const uint8_t *masks, size_t bins, unsigned point_bits,
                float complex *points)
{
    const unsigned axis_bits = (point_bits + 1) / 2;
    const float scale = 1 / sqrtf(cabc_ppdu_mean_square(point_bits));
    for (size_t first = 0; first < 2 * bins; first += VEC_BYTES) {
        vec_signed level = {0};
        for (unsigned done = 0; done < axis_bits; done++) {
            const size_t at = (axis_bits - 1 - done) * 2 * bins + first;
            const vec_signed is_zero = (bytes_load(planes + at) & bytes_load(masks + at)) == 0;
            level = (((int8_t)(1 << done) - level) ^ is_zero) - is_zero;
        }
        level &= bytes_load(masks + first) != 0;
#pragma GCC unroll 4
        for (size_t i = 0; i < VEC_BYTES; i += VEC_FLOATS) {
            vec_store(points + (first + i) / 2, scale * vec_load_int8((const int8_t *)&level + i));
        }
    }
}

const struct cabc_mapper_kernels CABC_SIMD_NAME(cabc_mapper_kernels) = {
    .shuffle = {VEC_BYTES, VEC_TABLE_BYTES},
    .gather = gather,
    .demap = demap,
    .demap_pair = demap_pair,
    .map = map,
};
