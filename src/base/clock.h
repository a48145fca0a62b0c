/* Elapsed time, for pacing and for timeouts. */
#ifndef CABC_BASE_CLOCK_H
#define CABC_BASE_CLOCK_H

#include <time.h>

/* Seconds since some fixed moment. Never steps back. */
static inline double cabc_now_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static inline struct timespec cabc_timespec(double seconds)
{
    const time_t whole = (time_t)seconds;
    return (struct timespec){whole, (long)((seconds - (double)whole) * 1e9)};
}

#endif
