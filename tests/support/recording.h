/* One simulated recording, for tests that store it in other ways and expect the same from it. */
#ifndef CABC_TESTS_RECORDING_H
#define CABC_TESTS_RECORDING_H

#include "support/program.h"

#include <complex.h>
#include <stdio.h>

#define CLEAN_FRAMES 8

/* What `cabc synth` is told, for those who want the same frames and messages at another rate. */
#define CLEAN_SYNTH "cabc synth --packets 8 --length 600 --phy-rate 12 --tag-level -15 --message hi"

/* A group's setup: makes clean.cf32, clean.cs16 and truth.json in the scratch folder. */
int make_clean_files(void **state);

/* The samples of clean.cf32, whose peak is under 1. */
const float complex *clean_samples(size_t *count);

/* A copy of them, for the caller to change and free. */
float complex *copy_clean_samples(size_t *count);

/* Writes I and Q as a SigMF type such as "ci16_be", or "ci24_le", without the code under test. */
void put_samples(FILE *file, const char *type, const float complex *samples, size_t count);

/* Likewise, as a whole scratch file. */
void store_samples(const char *name, const char *type, const float complex *samples, size_t count);

/* Runs a command line that ends in a `cabc rx`, with `--json -` added, and expects the frames and
 * the tag messages of truth.json. */
const struct run *assert_decodes(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
