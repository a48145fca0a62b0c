/* The yardstick for the OFDM receiver: two-step ML that is told the channels, in perfect sync. */
#ifndef CABC_TESTS_KNOWN_CHANNELS_H
#define CABC_TESTS_KNOWN_CHANNELS_H

#include <stddef.h>

struct link_rates {
    double source;
    double tag;
};

/* Error rates over channel draws as in the paper: four antennas, eight paths. */
struct paper_link {
    double tag_level_db;
    double snr_db; /* per used subcarrier, so that the guard band gains nothing */
    size_t draws;
    size_t frames; /* in each draw */
};

/* The whole receiver, with a carrier offset of 3.3 subcarriers and a clock error of 40 ppm. */
struct link_rates rates_of_receiver(const struct paper_link *link);

/* The yardstick, on the same channels. */
struct link_rates rates_with_known_channels(const struct paper_link *link);

#endif
