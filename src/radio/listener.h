/* Reads from a radio: marks what it lost, and restarts it if it stalls. */
#ifndef CABC_RADIO_LISTENER_H
#define CABC_RADIO_LISTENER_H

#include "radio/clock_check.h"
#include "radio/hackrf_ring.h"

struct cabc_listener {
    struct cabc_radio radio;
    size_t block_samples; /* every read must have room for so many */
    char *planes;         /* a block for each channel, if there are several */
    struct cabc_hackrf_ring hackrf;
    struct cabc_clock_check *clock_check; /* for a radio without timestamps */

    double deadline_s;      /* for the next samples */
    unsigned restarts;      /* since the last samples */
    bool has_samples;       /* whether any have come yet */
    bool interrupted;       /* whether some were lost since the last */
    bool has_time;          /* whether the next two fields are valid */
    long long timestamp_ns; /* the latest timestamp */
    uint64_t samples_since; /* received from that time on */
};

/* On failure the listener must still be closed. The stream starts with the first read. */
enum cabc_status cabc_listener_open(struct cabc_listener *listener,
                                    const struct cabc_config *config, struct cabc_error *error);
void cabc_listener_close(struct cabc_listener *listener);

/* Like cabc_iq_read, in the radio's format. */
enum cabc_status cabc_listener_read(struct cabc_listener *listener, void *samples,
                                    struct cabc_iq_block *block, struct cabc_error *error);

#endif
