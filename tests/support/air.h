/* A stretch of air that a test fills by hand, and a receiver's events from it. */
#ifndef CABC_TESTS_AIR_H
#define CABC_TESTS_AIR_H

#include "support/testing.h"

#include <cabc/receiver.h>

#include <complex.h>

/* A running digest of every event, so that two runs can be compared whole. */
struct heard {
    uint64_t counts[CABC_COUNTERS];
    uint64_t digest;
    uint64_t last_frame_sample;
    struct cabc_frame last_frame; /* without its data */
};

/* Settings are "key=value" or the names of configuration files, separated by spaces. */
struct cabc_config *configure(const char *settings);

/* Likewise, with the settings formatted as by vprintf. */
struct cabc_config *configure_as(const char *format, va_list arguments)
    __attribute__((format(printf, 1, 0)));

/* Writes a simulation's first samples, up to `room` per antenna, and returns how many. */
size_t simulate(const char *settings, float complex *samples, size_t room);

/* Pushes the samples in blocks of `block`, or of random sizes for 0, and flushes. */
struct heard listen_to(const char *settings, const float complex *samples, size_t count,
                       size_t block);

/* A cs16 file under ../shared, for the caller to free. */
float complex *read_capture(const char *name, size_t *count);

/* Adds complex Gaussian noise. */
void add_noise(float complex *samples, size_t count, double power, uint64_t seed);

#endif
