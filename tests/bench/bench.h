/* The benchmark's sections, and how they keep time. */
#ifndef CABC_TESTS_BENCH_H
#define CABC_TESTS_BENCH_H

#include "support/program.h"

#include <complex.h>
#include <stdbool.h>
#include <stdio.h>

/* What the speed targets assume. */
#define BUSY_CHANNEL "channel.tag_level_db=-20 channel.snr_db=30 source.airtime=0.9 "

void bench_table(void);
void bench_worst_cases(void);
void bench_growth(void);
void bench_live(void);
void bench_paper(void);
void bench_stages(void);
void bench_kernels(void);
void bench_viterbi(void);
void bench_latency(void);

/* The time of one call, as the least of several batches: a busy machine only ever adds time. */
double seconds_per_call(void (*call)(void *context), void *context);

/* The time of one FFTW transform of 64 points, measured now. */
double fft_seconds(void);

/* The whole output of a simulation with these settings, for the caller to free. */
float complex *simulate_all(const char *settings, size_t *count);

#endif
