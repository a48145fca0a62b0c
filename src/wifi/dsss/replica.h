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
    DSSS_RENDERED_AFTER = DSSS_SYMBOL_SAMPLES + DSSS_ROW,
    DSSS_MOST_FITTED_SAMPLES = DSSS_MOST_FITTED * DSSS_SYMBOL_SAMPLES,
};

struct cabc_dsss_replica {
    size_t first; /* microseconds */
    size_t count;
    bool by_chips;
    bool is_fitted;
    struct cabc_dsss_rows regressors;
    /* Without DC and carrier offset, and with the slowest part of the phase's wander taken out. */
    float complex *received[CABC_MAX_ANTENNAS];
    float complex *direct[CABC_MAX_ANTENNAS];
    /* For each antenna: the templates in the stretch's middle, and their change over it. */
    struct cabc_dsss_templates (*templates)[2];
    float error_power[CABC_MAX_ANTENNAS];
    float misfit[CABC_MAX_ANTENNAS]; /* that, without what only scales or turns the signal */

    struct cabc_dsss_fit *fit;
};

/* Check the arena afterwards. */
void cabc_dsss_replica_init(struct cabc_dsss_replica *replica, size_t antennas,
                            struct cabc_arena *arena);

/* Reads an even number of microseconds, from a multiple of DSSS_FIT_STEP on, whose samples come
 * `delay` late. */
void cabc_dsss_replica_read(struct cabc_dsss_replica *replica,
                            const struct cabc_dsss_packet *packet, size_t first, size_t count,
                            int64_t delay);

/* Fits the templates. Parts that fit far worse than the rest, as under a collision, hardly count.
 */
void cabc_dsss_replica_fit(struct cabc_dsss_replica *replica,
                           const struct cabc_dsss_packet *packet);

/* In place of a fit, takes the templates that the caller has written. */
void cabc_dsss_replica_adopt(struct cabc_dsss_replica *replica,
                             const struct cabc_dsss_packet *packet);

/* Clears the received samples of what is left of DC, of the transmitter's carrier leak, and of the
 * image from the receiver's IQ imbalance. The image of BPSK would look just like a tag. */
void cabc_dsss_replica_clean(struct cabc_dsss_replica *replica,
                             const struct cabc_dsss_packet *packet);

/* Writes the samples that other, real templates give, for the stretch and DSSS_RENDERED_AFTER. */
void cabc_dsss_replica_render_real(const struct cabc_dsss_replica *replica,
                                   const struct cabc_dsss_kernels *kernels,
                                   const struct cabc_dsss_templates line[2],
                                   float complex *samples);

/* A trimmed mean: it leaves out the values that lie far above it. */
float cabc_dsss_typical(const float *values, size_t count);

#endif
