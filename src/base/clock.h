/* Elapsed time, for pacing and for timeouts. */
#ifndef CABC_BASE_CLOCK_H
#define CABC_BASE_CLOCK_H

#include <errno.h>
#include <time.h>

static inline double cabc_seconds_of(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Seconds since some fixed moment. Never steps back. */
static inline double cabc_now_s(void)
{
    return cabc_seconds_of(CLOCK_MONOTONIC);
}

static inline struct timespec cabc_timespec(double seconds)
{
    const time_t whole = (time_t)seconds;
    return (struct timespec){whole, (long)((seconds - (double)whole) * 1e9)};
}

static inline void cabc_sleep_until(double when_s)
{
    const struct timespec when = cabc_timespec(when_s);
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &when, NULL) == EINTR) {
    }
}

#endif
