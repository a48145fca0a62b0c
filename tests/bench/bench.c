/* Measures speed, delay and memory. docs/performance.md explains each section. */
#include "bench/bench.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "config/config.h"
#include "dsp/simd.h"
#include "support/air.h"

#include <fftw3.h>
#include <string.h>
#include <sys/stat.h>

/* Short enough that most batches meet no interrupt. */
static const double BATCH_S = 2e-4;
static const int BATCHES = 50;
/* FFTW's planner times its candidates only briefly, and often settles on a slower one. */
static const int PLANNINGS = 8;

struct bench_options bench_options = {.draws = 20, .draw_s = 0.1, .runs = 3, .live_s = 20};

double seconds_per_call(void (*call)(void *context), void *context)
{
    double least_s = INFINITY;
    size_t calls = 1;
    for (int batch = 0; batch < BATCHES;) {
        const double start_s = cabc_seconds_of(CLOCK_THREAD_CPUTIME_ID);
        for (size_t i = 0; i < calls; i++) {
            call(context);
        }
        const double batch_s = cabc_seconds_of(CLOCK_THREAD_CPUTIME_ID) - start_s;
        if (batch_s < BATCH_S) {
            calls *= 2;
        } else {
            least_s = CABC_MIN(least_s, batch_s / (double)calls);
            batch++;
        }
    }
    return least_s;
}

static void transform(void *plan)
{
    fftwf_execute(plan);
}

static fftwf_plan fastest_plan(void)
{
    /* Within one page, so that no input shares its low address bits with an output. */
    static _Alignas(4096) fftwf_complex buffers[2][64];
    fftwf_plan best = NULL;
    for (int i = 0; i < PLANNINGS; i++) {
        fftwf_forget_wisdom();
        fftwf_plan plan = fftwf_plan_dft_1d(64, buffers[0], buffers[1], FFTW_FORWARD, FFTW_MEASURE);
        const bool faster =
            best == NULL || seconds_per_call(transform, plan) < seconds_per_call(transform, best);
        fftwf_destroy_plan(faster ? best : plan);
        best = faster ? plan : best;
    }
    return best;
}

double fft_seconds(void)
{
    static fftwf_plan plan;
    plan = plan != NULL ? plan : fastest_plan();
    return seconds_per_call(transform, plan);
}

float complex *simulate_all(const char *settings, size_t *count)
{
    const size_t room = 1 << 23;
    struct cabc_config *config = configure(settings);
    float complex *samples = malloc(room * (size_t)config->general.channels * sizeof *samples);
    *count = simulate(settings, samples, room);
    require(*count < room);
    cabc_config_destroy(config);
    return samples;
}

static const struct section {
    const char *name;
    void (*run)(void);
} SECTIONS[] = {
    {"table", bench_table},     {"other", bench_other_inputs},  {"worst", bench_worst_cases},
    {"stages", bench_stages},   {"kernels", bench_kernels},     {"viterbi", bench_viterbi},
    {"latency", bench_latency}, {"growth", bench_growth},       {"paper", bench_paper},
    {"live", bench_live},       {"libraries", bench_libraries},
};

/* Returns false if the word is no NAME=VALUE that we know. */
static bool take_option(const char *word)
{
    const struct {
        const char *prefix;
        double *value;
    } numbers[] = {{"DRAWS=", &bench_options.draws},
                   {"DRAW_S=", &bench_options.draw_s},
                   {"RUNS=", &bench_options.runs},
                   {"LIVE_S=", &bench_options.live_s}};
    for (size_t i = 0; i < CABC_COUNT_OF(numbers); i++) {
        const size_t length = strlen(numbers[i].prefix);
        if (strncmp(word, numbers[i].prefix, length) == 0) {
            char *end = NULL;
            *numbers[i].value = strtod(word + length, &end);
            return *end == '\0' && *numbers[i].value > 0;
        }
    }
    if (strncmp(word, "KEEP=", strlen("KEEP=")) == 0) {
        mkdir(word + strlen("KEEP="), 0777);
        bench_options.keep = realpath(word + strlen("KEEP="), NULL);
        return bench_options.keep != NULL;
    }
    return false;
}

static size_t section_named(const char *name)
{
    size_t i = 0;
    while (i < CABC_COUNT_OF(SECTIONS) && strcmp(name, SECTIONS[i].name) != 0) {
        i++;
    }
    return i;
}

static void run_section(const void *context)
{
    const struct section *section = context;
    printf("\n[%s] ", section->name);
    section->run();
}

static int refuse(const char *word)
{
    fprintf(stderr,
            "bench: cannot use \"%s\"\n"
            "options: DRAWS=N DRAW_S=SECONDS RUNS=N LIVE_S=SECONDS KEEP=FOLDER\nsections:",
            word);
    for (size_t i = 0; i < CABC_COUNT_OF(SECTIONS); i++) {
        fprintf(stderr, " %s", SECTIONS[i].name);
    }
    fputs("\nrows:", stderr);
    bench_list_rows(stderr);
    fputc('\n', stderr);
    return 2;
}

int main(int argc, char **argv)
{
    bool chosen = false;
    for (int i = 1; i < argc; i++) {
        if (section_named(argv[i]) < CABC_COUNT_OF(SECTIONS) || bench_has_row(argv[i])) {
            chosen = true;
        } else if (!take_option(argv[i])) {
            return refuse(argv[i]);
        }
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("Kernels: %s. One FFT-time: %.1f ns.\n", cabc_simd_name(cabc_simd_best()),
           1e9 * fft_seconds());
    for (size_t i = 0; !chosen && i < CABC_COUNT_OF(SECTIONS); i++) {
        run_apart(run_section, &SECTIONS[i]);
    }
    for (int i = 1; i < argc; i++) {
        if (bench_has_row(argv[i])) {
            bench_row(argv[i]);
        } else if (section_named(argv[i]) < CABC_COUNT_OF(SECTIONS)) {
            run_apart(run_section, &SECTIONS[section_named(argv[i])]);
        }
    }
    return 0;
}
