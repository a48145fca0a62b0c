/* The benchmark's sections, and how they keep time. */
#ifndef CABC_TESTS_BENCH_H
#define CABC_TESTS_BENCH_H

#include "support/program.h"

#include <complex.h>
#include <stdbool.h>
#include <stdio.h>

/* What the speed targets assume, as flags of cabc synth and as settings. */
#define DESK_FLAGS "-c desk --tag-level -33 --airtime 0.9 "
#define DESK_SETTINGS "conf/desk.cfg channel.tag_level_db=-33 source.airtime=0.9 "

extern struct bench_options {
    double draws;     /* of the channel, in each input */
    double draw_s;    /* how long each lasts */
    double runs;      /* of which the fastest counts */
    double live_s;    /* on the virtual radio */
    const char *keep; /* a folder in which inputs stay for the next time, or NULL */
} bench_options;

void bench_table(void);
void bench_other_inputs(void);
void bench_worst_cases(void);
void bench_growth(void);
void bench_live(void);
void bench_paper(void);
void bench_stages(void);
void bench_kernels(void);
void bench_viterbi(void);
void bench_libraries(void);
void bench_latency(void);

/* Single rows of the first three sections. */
bool bench_has_row(const char *name);
void bench_row(const char *name);
void bench_list_rows(FILE *file);

struct cost {
    double cpu_s; /* user and system, of all threads */
    double wall_s;
    double peak_mib;
};

/* Calls it in a process of its own. A command's peak memory is at least that of the process which
 * started it, so nothing may build up from one measurement to the next. */
void run_apart(void (*call)(const void *context), const void *context);

/* Runs a command in the scratch folder. */
struct cost cost_of(const char *command);

/* The CPU time of one call, as the least of several batches: a busy machine only ever adds time. */
double seconds_per_call(void (*call)(void *context), void *context);

/* The time of one FFTW transform of 64 points, measured now. */
double fft_seconds(void);

/* The whole output of a simulation with these settings, for the caller to free. */
float complex *simulate_all(const char *settings, size_t *count);

#endif
