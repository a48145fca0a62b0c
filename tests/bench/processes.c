/* What a whole process costs, and the sections on memory, live input and the paper's trials. */
#include "bench/bench.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

void run_apart(void (*call)(const void *context), const void *context)
{
    fflush(stdout);
    const pid_t pid = fork();
    if (pid == 0) {
        call(context);
        exit(0);
    }
    int status = 0;
    if (pid < 0 || waitpid(pid, &status, 0) != pid || status != 0) {
        fputs("bench: a measurement failed\n", stderr);
        exit(1);
    }
}

struct cost cost_of(const char *command)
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

void bench_growth(void)
{
    static const struct {
        const char *name;
        const char *source;
        int antennas;
    } rows[] = {
        {"54 Mb/s", DESK_FLAGS "--phy-rate 54", 1},
        {"54 Mb/s, 8 antennas", DESK_FLAGS "--phy-rate 54", 8},
        {"home.cfg", "-c home", 1},
    };
    puts("Time and memory against the length of the input");
    for (size_t i = 0; i < CABC_COUNT_OF(rows); i++) {
        run_ok("cabc synth -o air.cs16 --duration 0.1 %s --channels %d", rows[i].source,
               rows[i].antennas);
        struct cost costs[2];
        for (int longer = 0; longer < 2; longer++) {
            char command[128];
            snprintf(command, sizeof command,
                     "cabc rx air.cs16 --channels %d --loop --duration %s --json /dev/null",
                     rows[i].antennas, longer ? "5" : "0.5");
            costs[longer] = cost_of(command);
        }
        printf("%-20s 0.5 s take %.1f MiB; 5 s take %.1f MiB and %.1f times as long\n",
               rows[i].name, costs[0].peak_mib, costs[1].peak_mib, costs[1].cpu_s / costs[0].cpu_s);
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
    puts("home.cfg from the virtual radio at 20 MS/s, with console, pcap and JSON");
    char command[512];
    snprintf(command, sizeof command,
             "env TERM=xterm SHELL=/bin/sh script -qec 'stty rows 50 cols 160; exec cabc rx "
             "-c home --console --pcap /dev/null --json live.json --duration %g' /dev/null "
             ">/dev/null",
             bench_options.live_s);
    const struct cost cost = cost_of(command);
    const json_t *summary = json_summary(run_ok("tail -1 live.json; rm live.json")->out);
    printf("%g s: %.0f frames, %.0f messages, %.0f samples lost, %.0f events dropped, %.1f MiB "
           "with the rings, %.0f%% of a core with the simulation\n",
           bench_options.live_s, number_at(summary, "frames"), number_at(summary, "tag_messages"),
           number_at(summary, "samples_lost"), number_at(summary, "events_dropped"), cost.peak_mib,
           100 * cost.cpu_s / bench_options.live_s);
}
