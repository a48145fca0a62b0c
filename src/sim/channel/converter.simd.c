#include "sim/channel/converter.h"

#include "dsp/vec.h"

static void convert(const struct cabc_converter *converter, size_t count, float complex *samples)
{
    const vec straight = vec_splat_complex(cabc_complex(converter->i_from_i, converter->q_from_q));
    const vec crossed = vec_splat_complex(cabc_complex(0, converter->q_from_i));
    const vec dc = vec_splat_complex(converter->dc);
    const float steps = converter->steps;
    for (size_t i = 0; i < count; i += VEC_COMPLEX) {
        const vec in = vec_load(samples + i);
        vec out = straight * in + crossed * vec_swap(in) + dc;
        if (steps > 0) {
            const vec clipped =
                vec_min(vec_max(out * steps, vec_splat(-steps)), vec_splat(steps - 1));
            out = vec_round(clipped) * (1 / steps);
        }
        vec_store(samples + i, out);
    }
}

const struct cabc_converter_kernels CABC_SIMD_NAME(cabc_converter_kernels) = {.convert = convert};
