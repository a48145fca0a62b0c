#include "wifi/format/mapper.h"

#include "dsp/vec_bytes.h"

static void gather(const struct cabc_gather *plan, const void *from, void *to)
{
    const uint8_t *in = from;
    uint8_t *out = to;
    const size_t count = plan->count;
#if VEC_BYTES > 16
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
static inline void demap_axes(vec distance, vec weight, unsigned axis_bits, size_t plane_bytes,
                              int8_t *planes)
{
    for (unsigned boundary = 1U << axis_bits >> 1; boundary > 0; boundary /= 2) {
        vec_store_int8(planes, vec_clamp(distance * weight, CABC_SOFT_MAX));
        distance = (float)boundary - vec_abs(distance);
        planes += plane_bytes;
    }
}

static void demap(const struct cabc_ppdu_points *points, size_t bins, unsigned point_bits,
                  int8_t *planes)
{
    const struct cabc_ppdu_points in = *points;
    const unsigned axis_bits = (point_bits + 1) / 2;
    const vec to_integers =
        vec_splat_complex(in.rotation * sqrtf(cabc_ppdu_mean_square(point_bits)));
    for (size_t bin = 0; bin < bins; bin += VEC_FLOATS) {
        const vec scaled = vec_load(in.gain + bin) * in.scale;
        const vec weight = vec_max(scaled, vec_min(scaled * in.lift, vec_splat(PPDU_FADE_SIZE)));
        demap_axes(vec_multiply(vec_load(in.values + bin), to_integers),
                   vec_zip_low(weight, weight), axis_bits, 2 * bins, planes + 2 * bin);
        demap_axes(vec_multiply(vec_load(in.values + bin + VEC_COMPLEX), to_integers),
                   vec_zip_high(weight, weight), axis_bits, 2 * bins,
                   planes + 2 * bin + VEC_FLOATS);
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
    .shuffle_bytes = VEC_BYTES > 16 ? VEC_BYTES : 0,
    .gather = gather,
    .demap = demap,
    .map = map,
};
