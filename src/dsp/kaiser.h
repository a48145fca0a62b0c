/* Kaiser's window. */
#ifndef CABC_DSP_KAISER_H
#define CABC_DSP_KAISER_H

/* The modified Bessel function I0 of the root of `square`, by its power series. */
static inline double cabc_bessel_i0_of_root(double square)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; term > 1e-9 * sum; k++) {
        term *= square / (4 * k * k);
        sum += term;
    }
    return sum;
}

/* The window runs from place -1 to 1, and is 1 in the middle. */
static inline float cabc_kaiser(double place, double beta)
{
    return (float)(cabc_bessel_i0_of_root(beta * beta * (1 - place * place)) /
                   cabc_bessel_i0_of_root(beta * beta));
}

#endif
