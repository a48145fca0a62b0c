/* A tag symbol v is sent as the chips v, -v, v, -v, ... */
#ifndef CABC_DSP_DESPREAD_H
#define CABC_DSP_DESPREAD_H

#include <stddef.h>

/* The soft value of a symbol, from those of its chips. */
static inline float cabc_despread(const float *chips, size_t count)
{
    float sum = chips[0];
    for (size_t i = 1; i < count; i++) {
        sum += i % 2 == 0 ? chips[i] : -chips[i];
    }
    return sum;
}

#endif
