/* Measures speed, delay and memory. docs/performance.md explains each section. */
#include "bench/bench.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "config/config.h"
#include "dsp/simd.h"
#include "support/air.h"

#include <fftw3.h>
#include <string.h>

static const double BATCH_S = 2e-3;
static const int BATCHES = 15;

double seconds_per_call(void (*call)(void *context), void *context)
{
    double least_s = INFINITY;
    size_t calls = 1;
    for (int batch = 0; batch < BATCHES;) {
        const double start_s = cabc_now_s();
        for (size_t i = 0; i < calls; i++) {
            call(context);
        }
        const double batch_s = cabc_now_s() - start_s;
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

double fft_seconds(void)
{
    static _Alignas(64) fftwf_complex in[64];
    static _Alignas(64) fftwf_complex out[64];
    fftwf_plan plan = fftwf_plan_dft_1d(64, in, out, FFTW_FORWARD, FFTW_MEASURE);
    const double seconds = seconds_per_call(transform, plan);
    fftwf_destroy_plan(plan);
    return seconds;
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

static const struct {
    const char *name;
    void (*run)(void);
} SECTIONS[] = {
    {"table", bench_table},     {"stages", bench_stages},     {"kernels", bench_kernels},
    {"viterbi", bench_viterbi}, {"worst", bench_worst_cases}, {"latency", bench_latency},
    {"growth", bench_growth},   {"paper", bench_paper},       {"live", bench_live},
};

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    printf("Kernels: %s. One FFT-time: %.1f ns.\n", cabc_simd_name(cabc_simd_best()),
           1e9 * fft_seconds());
    int known = 0;
    for (size_t i = 0; i < CABC_COUNT_OF(SECTIONS); i++) {
        bool wanted = argc == 1;
        for (int word = 1; word < argc; word++) {
            known += strcmp(argv[word], SECTIONS[i].name) == 0;
            wanted = wanted || strcmp(argv[word], SECTIONS[i].name) == 0;
        }
        if (wanted) {
            printf("\n[%s] ", SECTIONS[i].name);
            SECTIONS[i].run();
        }
    }
    if (known < argc - 1) {
        fputs("bench: unknown section; docs/performance.md lists them\n", stderr);
        return 2;
    }
    return 0;
}
