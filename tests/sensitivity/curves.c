/* Prints the table behind one of the figures in docs/sensitivity.md, as CSV, or the count of false
 * messages. */
#include "sensitivity/conditions.h"

#include "base/numeric.h"

#include <stdio.h>
#include <string.h>

static void source_in_noise(void)
{
    static const int rates[][2] = {{6, -3}, {12, 0}, {24, 6}, {54, 14}}; /* and the first SNR */
    puts("rate,antennas,snr_db,frame_errors");
    for (size_t i = 0; i < 2 * CABC_COUNT_OF(rates); i++) {
        const int antennas = i % 2 == 0 ? 1 : 4;
        const int lowest_db = rates[i / 2][1] - (antennas > 1 ? 6 : 0);
        for (int step = 0; step <= 12; step++) {
            const double snr_db = lowest_db + 0.5 * step;
            const struct trial_score score =
                run_trial((struct trial){.draws = 10},
                          "channel.tag=false source.packets=100 channel.cfo_hz=90k "
                          "wifi.phy_rate=%d channels=%d channel.snr_db=%g",
                          rates[i / 2][0], antennas, snr_db);
            printf("%d,%d,%g,%.4f\n", rates[i / 2][0], antennas, snr_db, 1 - frame_share(score));
        }
    }
}

static void strong_tag(void)
{
    static const int rates[] = {12, 24, 54};
    puts("rate,detector,level_db,frames,messages");
    for (size_t i = 0; i < 2 * CABC_COUNT_OF(rates); i++) {
        const char *detector = i % 2 == 0 ? "auto" : "direct";
        for (int step = 0; step <= 14; step++) {
            const double level_db = -40 + 2.5 * step;
            const struct trial_score score =
                run_trial((struct trial){.draws = 60},
                          "source.packets=25 channel.paths=4 wifi.phy_rate=%d detector=%s "
                          "channel.tag_level_db=%g",
                          rates[i / 2], detector, level_db);
            printf("%d,%s,%g,%.4f,%.4f\n", rates[i / 2], detector, level_db, frame_share(score),
                   message_share(score));
        }
    }
}

static void sweep_level(const char *name, struct trial trial, const char *settings, int first_db)
{
    for (int level_db = first_db; level_db >= first_db - 14; level_db--) {
        const struct trial_score score =
            run_trial(trial, "%s channel.tag_level_db=%d", settings, level_db);
        printf("%s,%d,%.4f,%.0f,%.0f\n", name, level_db, message_share(score),
               (double)score.messages_sent, (double)score.messages_wrong);
    }
}

static void weak_tag(void)
{
    char settings[512];
    puts("case,level_db,messages,sent,wrong");
    for (int paths = 1; paths <= 4; paths += 3) {
        snprintf(settings, sizeof settings, "source.file=%s source.passes=10 channel.paths=%d",
                 shared_path(AMBIENT_FILE), paths);
        sweep_level(paths == 1 ? "real flat" : "real 4", (struct trial){.draws = 12}, settings,
                    -30);
        snprintf(settings, sizeof settings,
                 "wifi.phy_rate=6 channel.snr_db=25 source.packets=200 tag.spreading=8 "
                 "channel.paths=%d",
                 paths);
        sweep_level(paths == 1 ? "spread flat" : "spread 4", (struct trial){.draws = 12}, settings,
                    -46);
    }
    sweep_level("room", (struct trial){.draws = 12, .eight_bits = true},
                BUSY_ROOM " source.packets=150", -30);
}

static void raw_chips(void)
{
    puts("paths,level_db,ber,bound");
    for (int paths = 1; paths <= 4; paths += 3) {
        for (int level_db = -44; level_db <= -37; level_db++) {
            const struct trial_score score = run_trial(
                (struct trial){.draws = 10, .with_chips = true},
                RAW_BER_PACKETS " source.packets=300 channel.paths=%d channel.tag_level_db=%d",
                paths, level_db);
            printf("%d,%d,%.5f,%.5f\n", paths, level_db, score.chip_ber, raw_ber_bound(level_db));
        }
    }
}

static void report_false(const char *name, struct trial_score score)
{
    printf("%s,%.0f,%.0f,%.0f\n", name, (double)score.counts[CABC_COUNT_HEADERS],
           (double)score.counts[CABC_COUNT_FRAMES], (double)score.counts[CABC_COUNT_TAG_MESSAGES]);
}

static void false_messages(void)
{
    const struct trial trial = {.draws = 20};
    const char *const room = BUSY_ROOM " channel.tag=false source.packets=13000 wifi.length=600";
    puts("input,packets,frames,messages");
    report_false("noise",
                 run_trial((struct trial){.draws = 1}, "source.packets=0 source.duration_s=60"));
    report_false("real traffic", run_trial(trial,
                                           "channel.tag=false channel.paths=4 source.passes=230 "
                                           "source.file=%s",
                                           shared_path(AMBIENT_FILE)));
    report_false("busy room", run_trial(trial, "%s wifi.phy_rate=24", room));
    report_false("weak", run_trial(trial, "%s wifi.phy_rate=24 channel.snr_db=14", room));
    report_false("802.11n", run_trial(trial, "%s wifi.phy_rate=mcs3 wifi.short_guard=true", room));
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*print)(void);
    } tables[] = {{"source", source_in_noise},
                  {"strong", strong_tag},
                  {"weak", weak_tag},
                  {"chips", raw_chips},
                  {"false", false_messages}};
    for (size_t i = 0; i < CABC_COUNT_OF(tables) && argc == 2; i++) {
        if (strcmp(argv[1], tables[i].name) == 0) {
            tables[i].print();
            return 0;
        }
    }
    fputs("usage: curves source|strong|weak|chips|false\n", stderr);
    return 2;
}
