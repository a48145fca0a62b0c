/* Prints how much more SNR the whole OFDM receiver needs than ML detection with known channels. */
#include "support/known_channels.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>

static const double STEP_DB = 1;
static const double HIGHEST_DB = 30;

struct target {
    double tag_level_db;
    bool of_tag;
    double rate;
    double from_db; /* where both rates are still higher */
};

static double snr_needed_db(const struct target *target,
                            struct link_rates (*rates_at)(const struct paper_link *))
{
    struct paper_link link = {target->tag_level_db, target->from_db, .draws = 40, .frames = 3};
    double above = 1;
    for (;; link.snr_db += STEP_DB) {
        const struct link_rates rates = rates_at(&link);
        const double rate = target->of_tag ? rates.tag : rates.source;
        if (rate <= target->rate || link.snr_db >= HIGHEST_DB) {
            return link.snr_db - STEP_DB * log(target->rate / rate) / log(above / rate);
        }
        above = rate;
    }
}

int main(void)
{
    const struct target targets[] = {
        {-10, false, 1e-2, 2}, {-10, false, 1e-3, 6}, {-10, true, 1e-2, -6}, {-20, false, 1e-2, 2},
        {-20, false, 1e-3, 6}, {-20, true, 1e-2, 1},  {0, false, 1e-3, 5},   {-200, false, 1e-3, 6},
    };
    puts("tag level  link    BER    known channels  receiver  loss (dB)");
    for (size_t i = 0; i < sizeof targets / sizeof *targets; i++) {
        const struct target *target = &targets[i];
        const double known_db = snr_needed_db(target, rates_with_known_channels);
        const double receiver_db = snr_needed_db(target, rates_of_receiver);
        printf("%9.0f  %-6s  %.0e  %14.2f  %8.2f  %9.2f\n", target->tag_level_db,
               target->of_tag ? "tag" : "source", target->rate, known_db, receiver_db,
               receiver_db - known_db);
    }
    return 0;
}
