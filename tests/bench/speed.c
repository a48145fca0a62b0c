/* The speed of the whole program on recordings: ordinary inputs against their targets, and the
 * hardest ones against real time. */
#include "bench/bench.h"

#include "base/numeric.h"
#include "bench/input.h"
#include "dsp/simd.h"

#include <string.h>

#define LDPC "--set wifi.ldpc=true "
#define CROWDED "-c desk --tag-level -33 --set source.gap_us=10 "

static const double LEAST_PACE = 1.5; /* times real time, with AVX2 */
static const double MOST_MIB = 96;

enum section {
    TABLE,
    OTHER,
    WORST
};

static const struct row {
    enum section section;
    const char *name;
    double target; /* in FFT-times per 80 samples, or 0 for none */
    struct recipe recipe;
} ROWS[] = {
    {TABLE, "12", 22, {DESK_FLAGS "--phy-rate 12", "", 0}},
    {TABLE, "54", 36, {DESK_FLAGS "--phy-rate 54", "", 0}},
    {TABLE, "dsss1", 30, {DESK_FLAGS "--phy-rate 1", "", 0}},
    {TABLE, "dsss11", 45, {DESK_FLAGS "--phy-rate 11", "", 0}},
    {TABLE, "vht7", 45, {DESK_FLAGS LDPC "--phy-rate vht7", "", 0}},
    {TABLE, "he7", 45, {DESK_FLAGS LDPC "--phy-rate he7", "", 0}},
    {TABLE, "mcs15", 85, {DESK_FLAGS LDPC "--phy-rate mcs15", "--channels 2", 0}},
    {TABLE, "pilots", 15, {DESK_FLAGS LDPC "--phy-rate mcs15 --set wifi.aggregate=8", "", 0}},
    {TABLE,
     "three-tags",
     45,
     {"-c desk --airtime 0.9 --phy-rate 12 --tag-level -23 --set channel.tags=3 "
      "--set channel.tags_spread_db=10",
      "", 0}},
    {TABLE, "home", 8, {"-c home --airtime 0.1 --tag-level -33", "", 0}},
    {TABLE, "noise", 5, {"-c desk --packets 0", "", 0}},

    {OTHER, "busy-home", 0, {"-c home --tag-level -33", "", 0}},
    {OTHER, "strong-tag", 22, {"--airtime 0.9 --phy-rate 12 --tag-level -20", "", 0}},
    {OTHER, "no-tag", 22, {DESK_FLAGS "--phy-rate 12 --set channel.tag=false", "", 0}},
    {OTHER, "four-antennas", 0, {DESK_FLAGS "--phy-rate 12", "--channels 4", 0}},
    {OTHER, "resampled", 0, {DESK_FLAGS "--phy-rate 54", "--rate 25M", 0}},
    {OTHER, "paper-ofdm", 0, {"-c desk --tag-level -33", "--waveform ofdm", 0}},

    {WORST, "weak-54", 0, {CROWDED "--phy-rate 54 --snr 17", "", 0}},
    {WORST,
     "loud-tag",
     0,
     {"-c desk --tag-level -8 --set source.gap_us=10 --phy-rate mcs7 --set wifi.short_guard=true",
      "", 0}},
    {WORST,
     "weak-vht7",
     0,
     {CROWDED LDPC "--phy-rate vht7 --snr 16 --set wifi.aggregate=8", "", 0}},
    {WORST, "weak-he11", 0, {CROWDED "--phy-rate he11 --snr 26 --set wifi.aggregate=8", "", 0}},
    {WORST, "weak-mcs15", 0, {CROWDED LDPC "--phy-rate mcs15 --snr 20", "--channels 2", 0}},
    {WORST, "weak-dsss11", 0, {CROWDED "--phy-rate 11 --snr 4", "", 0}},
    {WORST, "acks", 0, {CROWDED "--phy-rate 24 --length 14", "", 0}},
    {WORST,
     "dsss-acks",
     0,
     {CROWDED "--phy-rate 11 --length 14 --set wifi.short_preamble=true", "", 0}},
    {WORST, "short-training", 0, {CROWDED "--phy-rate 54 --length 4095", "", 160}},
    {WORST, "preambles", 0, {CROWDED "--phy-rate 54 --length 4095", "", 320}},
    {WORST, "headers", 0, {CROWDED "--phy-rate 54 --length 4095", "", 480}},
    {WORST, "dsss-sync", 0, {CROWDED "--phy-rate 1", "", 800}},
    {WORST, "dsss-preambles", 0, {CROWDED "--phy-rate 1", "", 2880}},
    {WORST, "dsss-headers", 0, {CROWDED "--phy-rate 11", "", 4000}},
    {WORST, "dsss1-headers", 0, {CROWDED "--phy-rate 1", "", 4000}},
};

struct speed {
    double fft_times; /* per 80 samples of the input */
    double pace;      /* seconds of input in a second of CPU time */
};

struct result {
    struct speed best; /* with this machine's best kernels */
    struct speed avx2;
    double fft_s;
    double peak_mib;
    struct shares shares;
};

static struct cost decode(const struct row *row, const struct input *input, enum cabc_simd simd)
{
    char command[PATH_MAX + 256];
    snprintf(command, sizeof command, "env CABC_SIMD=%s cabc rx '%s.cs16' %s --json heard.json",
             cabc_simd_name(simd), input->path, row->recipe.shared);
    remove(scratch_path("heard.json"));
    return cost_of(command);
}

static struct speed speed_of(const json_t *summary, double cpu_s, double fft_s)
{
    const double samples = number_at(summary, "samples");
    const double rate_hz = number_at(json_object_get(summary, "run"), "rate_hz");
    return (struct speed){cpu_s / (samples / 80) / fft_s, samples / rate_hz / cpu_s};
}

/* The FFT is timed between the runs, so that both meet the machine in the same state. */
static struct result measure(const struct row *row)
{
    const struct input input = input_make(row->name, &row->recipe);
    struct result result = {.fft_s = fft_seconds()};
    double best_s = INFINITY;
    double avx2_s = INFINITY;
    for (int run = 0; run < bench_options.runs; run++) {
        if (cabc_simd_best() > CABC_SIMD_AVX2) {
            avx2_s = fmin(avx2_s, decode(row, &input, CABC_SIMD_AVX2).cpu_s);
        }
        const struct cost cost = decode(row, &input, cabc_simd_best());
        best_s = fmin(best_s, cost.cpu_s);
        result.peak_mib = fmax(result.peak_mib, cost.peak_mib);
        result.fft_s = fmin(result.fft_s, fft_seconds());
    }
    const json_t *summary = json_summary(run_ok("tail -1 heard.json")->out);
    result.best = speed_of(summary, best_s, result.fft_s);
    result.avx2 = isfinite(avx2_s) ? speed_of(summary, avx2_s, result.fft_s) : result.best;
    result.shares = input_score(&input, "heard.json");
    input_release(&input);
    return result;
}

/* A dash for NaN. */
static void print_figure(int width, int decimals, double value)
{
    if (isnan(value)) {
        printf(" %*s", width, "-");
    } else {
        printf(" %*.*f", width, decimals, value);
    }
}

static void print_heading(void)
{
    printf("cabc rx on %g draws of the channel, of %g s each; the fastest of %g runs\n"
           "%-15s %20s %13s %17s\n%-15s %6s %6s %6s %6s %6s %8s %8s %4s %6s\n",
           bench_options.draws, bench_options.draw_s, bench_options.runs, "",
           "FFT-times/80 samples", "x real time", "decoded, %", "row", "target", "here", "AVX2",
           "here", "AVX2", "frames", "messages", "MiB", "FFT ns");
}

static void run_row(const void *context)
{
    const struct row *row = context;
    const struct result result = measure(row);
    printf("%-15s", row->name);
    print_figure(6, 0, row->target > 0 ? row->target : NAN);
    printf(" %6.1f %6.1f %6.1f %6.1f", result.best.fft_times, result.avx2.fft_times,
           result.best.pace, result.avx2.pace);
    print_figure(8, 1, 100 * result.shares.frames);
    print_figure(8, 1, 100 * result.shares.messages);
    printf(" %4.0f %6.1f%s%s%s\n", result.peak_mib, 1e9 * result.fft_s,
           row->target > 0 && result.best.fft_times > row->target ? "  over target" : "",
           result.avx2.pace < LEAST_PACE ? "  too slow with AVX2" : "",
           result.peak_mib > MOST_MIB ? "  too much memory" : "");
}

static void run_rows(enum section section)
{
    print_heading();
    for (size_t i = 0; i < CABC_COUNT_OF(ROWS); i++) {
        if (ROWS[i].section == section) {
            run_apart(run_row, &ROWS[i]);
        }
    }
}

void bench_table(void)
{
    run_rows(TABLE);
}

void bench_other_inputs(void)
{
    run_rows(OTHER);
}

void bench_worst_cases(void)
{
    run_rows(WORST);
}

static const struct row *row_named(const char *name)
{
    for (size_t i = 0; i < CABC_COUNT_OF(ROWS); i++) {
        if (strcmp(ROWS[i].name, name) == 0) {
            return &ROWS[i];
        }
    }
    return NULL;
}

bool bench_has_row(const char *name)
{
    return row_named(name) != NULL;
}

void bench_row(const char *name)
{
    static bool headed;
    if (!headed) {
        print_heading();
        headed = true;
    }
    run_apart(run_row, row_named(name));
}

void bench_list_rows(FILE *file)
{
    for (size_t i = 0; i < CABC_COUNT_OF(ROWS); i++) {
        fprintf(file, " %s", ROWS[i].name);
    }
}
