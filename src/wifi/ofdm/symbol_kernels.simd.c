#include "wifi/ofdm/symbol_kernels.h"

#include "dsp/vec_bytes.h"
#include "fec/viterbi.h"

static void weigh(const struct cabc_spectrum *h, size_t antennas, struct cabc_spectrum *weights,
                  float *gain)
{
    for (size_t bin = 0; bin < WIFI_BINS; bin += VEC_COMPLEX) {
        vec power = vec_splat(CABC_TINY);
        for (size_t m = 0; m < antennas; m++) {
            power += vec_power(vec_load(h[m].bin + bin));
        }
        const vec inverse = vec_conj(1 / power);
        for (size_t m = 0; m < antennas; m++) {
            vec_store(weights[m].bin + bin, vec_load(h[m].bin + bin) * inverse);
        }
        const vec singles = vec_even(power, power);
        memcpy(gain + bin, &singles, sizeof singles / 2);
    }
}

static void combine(const struct cabc_spectrum *y, const struct cabc_spectrum *weights,
                    size_t antennas, float complex *out)
{
    for (size_t bin = 0; bin < WIFI_BINS; bin += VEC_COMPLEX) {
        vec sum = {0};
        for (size_t m = 0; m < antennas; m++) {
            sum += vec_multiply(vec_load(y[m].bin + bin), vec_load(weights[m].bin + bin));
        }
        vec_store(out + bin, sum);
    }
}

/* With the levels at the odd integers, each bit's soft value is the distance to its boundary, and
 * folding the axis there gives the next bit's. */
static inline void demap_axes(vec distance, vec weight, unsigned axis_bits, int8_t *planes)
{
    for (unsigned bit = 0; bit < axis_bits; bit++) {
        vec_store_int8(planes + bit * WIFI_SOFT_PLANE, vec_clamp(distance * weight, CABC_SOFT_MAX));
        distance = (float)(1U << (axis_bits - 1 - bit)) - vec_abs(distance);
    }
}

static void demap(const float complex *equalised, float complex rotation, const float *gain,
                  float scale, float lift, enum cabc_source_alphabet alphabet, int8_t *planes)
{
    const unsigned axis_bits = (alphabet + 1) / 2;
    const vec to_integers = vec_splat_complex(rotation * sqrtf(cabc_wifi_mean_square(alphabet)));
    for (size_t bin = 0; bin < WIFI_BINS; bin += VEC_FLOATS) {
        const vec scaled = vec_load(gain + bin) * scale;
        const vec weight = vec_max(scaled, vec_min(scaled * lift, vec_splat(WIFI_FADE_SIZE)));
        demap_axes(vec_multiply(vec_load(equalised + bin), to_integers),
                   vec_zip_low(weight, weight), axis_bits, planes + 2 * bin);
        demap_axes(vec_multiply(vec_load(equalised + bin + VEC_COMPLEX), to_integers),
                   vec_zip_high(weight, weight), axis_bits, planes + 2 * bin + VEC_FLOATS);
    }
}

static void deinterleave(const struct cabc_wifi_layout *layout,
                         const int8_t planes[WIFI_SOFT_ERASED + 1], int8_t *soft)
{
    const size_t count = layout->soft_bits;
#if VEC_BYTES > 16
    enum {
        PLANE_LANES = WIFI_SOFT_PLANE / WIFI_SOFT_LANE
    };
    const size_t lanes = layout->lanes;
    for (size_t i = 0; i < count; i += VEC_BYTES) {
        const uint8_t *shuffle =
            layout->shuffles[i / WIFI_SOFT_BLOCK * lanes] + i % WIFI_SOFT_BLOCK;
        vec_bytes gathered = {0};
        for (size_t first = 0; first < lanes; first += PLANE_LANES) {
            vec_bytes of_plane = {0};
#pragma GCC unroll 8
            for (size_t lane = 0; lane < PLANE_LANES; lane++, shuffle += WIFI_SOFT_BLOCK) {
                of_plane |=
                    bytes_look_up(planes + (first + lane) * WIFI_SOFT_LANE, bytes_load(shuffle));
            }
            gathered |= of_plane;
        }
        vec_store(soft + i, (vec)gathered);
    }
#else
    /* Narrow vectors would need more shuffles than there are soft bits. */
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        soft[i] = planes[layout->soft_of_coded[i]];
    }
#endif
}

static struct cabc_projection project(const struct cabc_spectrum *y, const struct cabc_spectrum *h,
                                      const struct cabc_spectrum *x, size_t antennas)
{
    vec correlation = {0};
    vec energy = {0};
    for (size_t m = 0; m < antennas; m++) {
        for (size_t bin = 0; bin < WIFI_BINS; bin += VEC_COMPLEX) {
            const vec expected = vec_multiply(vec_load(h[m].bin + bin), vec_load(x->bin + bin));
            correlation += vec_multiply_conj(vec_load(y[m].bin + bin), expected);
            energy += expected * expected;
        }
    }
    return (struct cabc_projection){vec_sum_complex(correlation), vec_sum(energy)};
}

static float residual(const struct cabc_spectrum *y, float complex rotation, float gain,
                      const struct cabc_spectrum *h, const struct cabc_spectrum *x, size_t antennas,
                      struct cabc_spectrum *out, float *bin_power)
{
    const vec rotations = vec_splat_complex(rotation);
    vec total = {0};
    for (size_t bin = 0; bin < WIFI_BINS; bin += VEC_COMPLEX) {
        const vec symbols = vec_load(x->bin + bin);
        const vec_int used = vec_power(symbols) > 0;
        vec power = {0};
        for (size_t m = 0; m < antennas; m++) {
            const vec left = vec_multiply(vec_load(y[m].bin + bin), rotations) -
                             gain * vec_multiply(vec_load(h[m].bin + bin), symbols);
            vec_store(out[m].bin + bin, vec_multiply_conj(left, symbols));
            power += left * left;
        }
        power = vec_select(used, power, (vec){0});
        vec_store(bin_power + 2 * bin, vec_load(bin_power + 2 * bin) + power);
        total += power;
    }
    return vec_sum(total);
}

const struct cabc_symbol_kernels CABC_SIMD_NAME(cabc_symbol_kernels) = {
    .weigh = weigh,
    .combine = combine,
    .demap = demap,
    .deinterleave = deinterleave,
    .project = project,
    .residual = residual,
};
