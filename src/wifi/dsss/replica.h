/* Rebuilds a stretch of a packet from its decided symbols, as each antenna receives it.
 *
 * Chips and samples line up again every microsecond. So each of a microsecond's 20 samples is a
 * fixed linear function of the chips around it, whatever the pulse, the paths and the aliasing, and
 * least squares finds those functions: the templates. Where all is Barker, three symbols serve in
 * place of the chips. Each template may change linearly over the stretch, which covers the drift of
 * the clocks. */
#ifndef CABC_WIFI_DSSS_REPLICA_H
#define CABC_WIFI_DSSS_REPLICA_H

#include "wifi/dsss/packet.h"

enum {
    /* Microseconds that share one weight and one set of templates, and the most in a stretch. */
    DSSS_FIT_STEP = 8,
    DSSS_MOST_FITTED = 512,

    /* How many of a microsecond's regressors lie before it. */
    DSSS_SYMBOLS_BEFORE = 1,
    DSSS_CHIPS_BEFORE = 5,
};

struct cabc_dsss_replica {
    size_t first; /* microseconds */
    size_t count;
    bool by_chips;
    struct cabc_dsss_rows regressors;
    /* Without DC and carrier offset, and with the slowest part of the phase's wander taken out. */
    float complex *received[CABC_MAX_ANTENNAS];
    float complex *direct[CABC_MAX_ANTENNAS];
    /* For each antenna: the templates in the stretch's middle, and their change over it. */
    struct cabc_dsss_templates (*templates)[2];
    float error_power[CABC_MAX_ANTENNAS];

    struct cabc_dsss_fit *fit;
};

/* Check the arena afterwards. */
void cabc_dsss_replica_init(struct cabc_dsss_replica *replica, size_t antennas,
                            struct cabc_arena *arena);

/* Fits an even number of microseconds, from a multiple of DSSS_FIT_STEP on, whose samples come
 * `delay` late. Parts that fit far worse than the rest, as under a collision, hardly count. */
void cabc_dsss_replica_fit(struct cabc_dsss_replica *replica, const struct cabc_dsss_packet *packet,
                           size_t first, size_t count, int64_t delay);

/* Clears the received samples of what is left of DC, of the transmitter's carrier leak, and of the
 * image from the receiver's IQ imbalance. The image of BPSK would look just like a tag. */
void cabc_dsss_replica_clean(struct cabc_dsss_replica *replica,
                             const struct cabc_dsss_packet *packet);

/* Writes the stretch's samples for other templates, and may overrun them by DSSS_ROW. */
void cabc_dsss_replica_render(const struct cabc_dsss_replica *replica,
                              const struct cabc_dsss_kernels *kernels,
                              const struct cabc_dsss_templates line[2], float complex *samples);

/* The mean of those values that are not far above it. */
float cabc_dsss_typical(const float *values, size_t count);

#endif
