/* Small arithmetic that most signal code needs. */
#ifndef CABC_BASE_NUMERIC_H
#define CABC_BASE_NUMERIC_H

#include <complex.h>
#include <math.h>
#include <stddef.h>

#define CABC_PI 3.14159265358979323846
#define CABC_PI_F 3.14159265358979323846f

/* Added to a divisor that may be zero, where values are near 1. Its square is still a float. */
#define CABC_TINY 1e-15f

#define CABC_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CABC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define CABC_MAX(a, b) ((a) > (b) ? (a) : (b))
#define CABC_CLAMP(x, low, high) CABC_MIN(CABC_MAX(x, low), high)

/* CMPLXF, which glibc hides from clang. */
static inline float complex cabc_complex(float re, float im)
{
    return __builtin_complex(re, im);
}

/* A complex number as a kernel's argument or result. GCC passes a float complex through memory in
 * two halves, which stalls the processor; this one stays in registers. */
typedef double complex cabc_scalar;

/* |z|^2 */
static inline float cabc_power(float complex z)
{
    return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

/* |z|, without cabsf's slow care for overflow. */
static inline float cabc_magnitude(float complex z)
{
    return (float)sqrt((double)crealf(z) * crealf(z) + (double)cimagf(z) * cimagf(z));
}

/* z / |z|, or 1 for zero. |z| must be below 1e19. */
static inline float complex cabc_direction(float complex z)
{
    const float magnitude = sqrtf(cabc_power(z));
    return magnitude > CABC_TINY ? z * (1 / magnitude) : 1;
}

/* exp(j * radians) */
static inline float complex cabc_phasor(float radians)
{
    return cabc_complex(cosf(radians), sinf(radians));
}

static inline double cabc_to_db(double power_ratio)
{
    return 10 * log10(power_ratio);
}

static inline double cabc_from_db(double db)
{
    return pow(10, db / 10);
}

#endif
