/* The sections that measure the whole program from outside. */
#include "bench/bench.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "dsp/samples.h"

#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>

#define BUSY "--tag-level -20 --snr 30 --airtime 0.9 "

static const int RUNS = 5;

struct cost {
    double cpu_s;
    double wall_s;
    double peak_mib;
};

static struct cost cost_of(const char *command)
{
    const double start_s = cabc_now_s();
    const struct job job = start_shell("exec %s", command);
    int status = 0;
    struct rusage used;
    require(wait4(job.pid, &status, 0, &used) == job.pid && status == 0);
    return (struct cost){(double)(used.ru_utime.tv_sec + used.ru_stime.tv_sec) +
                             1e-6 * (double)(used.ru_utime.tv_usec + used.ru_stime.tv_usec),
                         cabc_now_s() - start_s, (double)used.ru_maxrss / 1024};
}

struct speed {
    const json_t *summary;
    double samples_per_s;
    double fft_times; /* per 80 samples of the input */
};

/* Decodes air.cs16, and takes the best of some runs. */
static struct speed speed_of(const char *options)
{
    char command[256];
    snprintf(command, sizeof command, "cabc rx air.cs16 %s --json /dev/null", options);
    struct speed speed = {
        .summary = json_summary(run_ok("cabc rx air.cs16 %s --json - | tail -1", options)->out)};
    double cpu_s = INFINITY;
    double fft_s = INFINITY;
    for (int run = 0; run < RUNS; run++) {
        cpu_s = fmin(cpu_s, cost_of(command).cpu_s);
        fft_s = fmin(fft_s, fft_seconds());
    }
    speed.samples_per_s = number_at(speed.summary, "samples") / cpu_s;
    speed.fft_times = 80 / speed.samples_per_s / fft_s;
    return speed;
}

void bench_table(void)
{
    static const struct {
        const char *name;
        const char *source;
        const char *both;
        double target;
    } rows[] = {
        {"noise, 6 s", "--packets 0 --duration 6", "", 5},
        {"12 Mb/s", BUSY "--phy-rate 12", "", 20},
        {"54 Mb/s", BUSY "--phy-rate 54", "", 30},
        {"12 Mb/s, 4 antennas", BUSY "--phy-rate 12", "--channels 4", 50},
        {"ofdm waveform, QPSK", "--tag-level -20 --snr 30", "--waveform ofdm", 15},
        {"54 Mb/s at 25 MS/s", BUSY "--phy-rate 54", "--rate 25M", 50},
        {"12 Mb/s, 4 paths", BUSY "--phy-rate 12 --paths 4", "", 20},
        {"54 Mb/s, 4 paths", BUSY "--phy-rate 54 --paths 4 --seed 2", "", 30},
    };
    printf("CPU time of cabc rx on 2 s of input, in FFT-times per 80 samples\n"
           "%-24s %8s %7s %7s %10s\n",
           "input", "measured", "target", "MS/s", "real time");
    for (size_t i = 0; i < CABC_COUNT_OF(rows); i++) {
        const char *sent = run_ok("cabc synth -o air.cs16 --duration 2 %s %s --truth - | "
                                  "{ grep -c '\"frame\"' || true; }",
                                  rows[i].source, rows[i].both)
                               ->out;
        const struct speed speed = speed_of(rows[i].both);
        const bool whole = number_at(speed.summary, "frames") == strtod(sent, NULL);
        printf("%-24s %8.1f %7.0f %7.0f %9.1fx  %s\n", rows[i].name, speed.fft_times,
               rows[i].target, speed.samples_per_s / 1e6,
               speed.samples_per_s / (strstr(rows[i].both, "25M") != NULL ? 25e6 : 20e6),
               !whole                             ? "VOID: frames were lost"
               : speed.fft_times > rows[i].target ? "MISSED"
                                                  : "");
    }
}

/* Fills a second of air.cs16 with the start of a long packet, over and over. */
static void repeat_start(size_t samples)
{
    const size_t silence = 400;
    const size_t bytes = cabc_sample_bytes(CABC_CS16);
    run_ok("cabc synth -o one.cs16 --packets 1 --length 4095 --phy-rate 54");
    char *packet = read_whole_file(scratch_path("one.cs16"), NULL);
    FILE *file = fopen(scratch_path("air.cs16"), "wb");
    require(file != NULL);
    for (size_t done = 0; done < 20000000; done += samples) {
        require(fwrite(packet + silence * bytes, bytes, samples, file) == samples);
    }
    require(fclose(file) == 0);
    free(packet);
}

void bench_worst_cases(void)
{
    static const struct {
        const char *name;
        const char *source;
        size_t repeated_samples;
    } rows[] = {
        {"54 Mb/s, just too weak", "--phy-rate 54 --snr 15.5 --paths 1", 0},
        {"the same, strong tag", "--phy-rate 54 --snr 16 --paths 4 --tag-level -10", 0},
        {"MCS 7, short guard, ditto",
         "--phy-rate mcs7 --set wifi.short_guard=1 --paths 4 "
         "--tag-level -8",
         0},
        {"ACKs, 10 us apart", "--phy-rate 24 --length 14", 0},
        {"short training only", NULL, 160},
        {"preambles only", NULL, 320},
        {"headers of long packets", NULL, 480},
    };
    printf("Hard input at 20 MS/s, with gaps of 10 us at most; the target is twice real time\n"
           "%-28s %10s %10s %10s %8s\n",
           "input", "real time", "preambles", "good", "bad");
    for (size_t i = 0; i < CABC_COUNT_OF(rows); i++) {
        if (rows[i].source != NULL) {
            run_ok("cabc synth -o air.cs16 --duration 1 --set source.gap_us=10 %s", rows[i].source);
        } else {
            repeat_start(rows[i].repeated_samples);
        }
        const struct speed speed = speed_of("");
        printf("%-28s %9.1fx %10.0f %10.0f %8.0f  %s\n", rows[i].name, speed.samples_per_s / 20e6,
               number_at(speed.summary, "preambles"), number_at(speed.summary, "frames"),
               number_at(speed.summary, "frames_bad"), speed.samples_per_s < 40e6 ? "MISSED" : "");
    }
}

void bench_growth(void)
{
    puts("Time and memory against the length of the input, at 54 Mb/s");
    for (int antennas = 1; antennas <= 8; antennas *= 8) {
        run_ok("cabc synth -o air.cs16 --duration 0.1 --phy-rate 54 --channels %d " BUSY, antennas);
        struct cost costs[2];
        for (int i = 0; i < 2; i++) {
            char command[128];
            snprintf(command, sizeof command,
                     "cabc rx air.cs16 --channels %d --loop --duration %d --json /dev/null",
                     antennas, i == 0 ? 1 : 10);
            costs[i] = cost_of(command);
        }
        printf("%d antennas: 1 s takes %.1f MiB; 10 s take %.1f MiB and %.1f times as long\n",
               antennas, costs[0].peak_mib, costs[1].peak_mib, costs[1].cpu_s / costs[0].cpu_s);
    }
}

void bench_paper(void)
{
    const struct cost cost = cost_of("cabc ber --channel flat --detector ml --antennas 4 --k 1 "
                                     "--snr 10 --tag-level -10 --trials 1e8 --set ber.threads=2");
    printf("1e8 flat-fading trials (ML, M = 4, K = 1) on two cores\n%.1f s; the target is 5 s\n",
           cost.wall_s);
}

/* `script` provides the terminal. */
void bench_live(void)
{
    puts("The virtual radio at 20 MS/s, 54 Mb/s and 90% airtime, with console, pcap and JSON");
    for (int seconds = 6; seconds <= 60; seconds *= 10) {
        char command[512];
        snprintf(command, sizeof command,
                 "env TERM=xterm SHELL=/bin/sh script -qec 'stty rows 50 cols 160; exec cabc rx "
                 "--console --pcap live.pcap --json live.json --duration %d --set wifi.phy_rate=54 "
                 "--set source.airtime=0.9' /dev/null >/dev/null",
                 seconds);
        const struct cost cost = cost_of(command);
        const json_t *summary = json_summary(run_ok("tail -1 live.json; rm live.*")->out);
        printf(
            "%2d s: %.0f frames, %.0f samples lost, %.0f events dropped, %.1f MiB with the rings, "
            "%.0f%% of a core with the simulation\n",
            seconds, number_at(summary, "frames"), number_at(summary, "samples_lost"),
            number_at(summary, "events_dropped"), cost.peak_mib, 100 * cost.cpu_s / seconds);
    }
}
