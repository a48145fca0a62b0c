/* The 802.11b receiver. It searches the same samples as the OFDM receiver, and the two take turns
 * by position: whichever finds the earlier packet goes first. */
#ifndef CABC_WIFI_DSSS_RECEIVER_H
#define CABC_WIFI_DSSS_RECEIVER_H

#include "base/error.h"
#include "base/sink.h"
#include "waveform/tag_receiver.h"
#include "wifi/dsss/acquire.h"

enum {
    /* Read before the position of the search, but never before DSSS_FIRST_POSITION. */
    DSSS_LOOKBEHIND = (DSSS_LONG_SYNC_BITS + DSSS_SFD_BITS + 3) * DSSS_SYMBOL_SAMPLES,
    DSSS_FIRST_POSITION = -2 * DSSS_SYMBOL_SAMPLES,
    /* The most samples that the history must hold for it. */
    DSSS_SPAN = DSSS_LOOKBEHIND + DSSS_MAX_SAMPLES + DSSS_HUNT_LOOKAHEAD,
};

/* How far the stream has come. */
struct cabc_dsss_progress {
    uint64_t origin;   /* the sample number of position 0 */
    int64_t ready;     /* the samples before this may be read */
    int64_t input_end; /* those from here on are padding */
};

struct cabc_dsss_receiver;

struct cabc_dsss_receiver *cabc_dsss_receiver_create(const struct cabc_history *history,
                                                     struct cabc_tag_receiver *tags,
                                                     struct cabc_sink *sink, enum cabc_simd simd,
                                                     struct cabc_error *error);
void cabc_dsss_receiver_destroy(struct cabc_dsss_receiver *receiver);

/* Whether to read tags; it does by default. */
void cabc_dsss_read_tags(struct cabc_dsss_receiver *receiver, bool wanted);

/* Begins a stream at position 0. */
void cabc_dsss_restart(struct cabc_dsss_receiver *receiver);

/* Searches below `limit`, and reads DSSS_PROBE_SAMPLES beyond. Returns the position at which a
 * packet may be on the air, or else one at or past the limit. */
int64_t cabc_dsss_search(struct cabc_dsss_receiver *receiver, int64_t limit);

/* Receives what the search found. Returns false if that needs more samples. Otherwise the search
 * can go on, and if the packet was good, *end is set to where it ended. */
bool cabc_dsss_receive(struct cabc_dsss_receiver *receiver, struct cabc_dsss_progress progress,
                       int64_t *end);

/* Moves the search past another packet. */
void cabc_dsss_skip_to(struct cabc_dsss_receiver *receiver, int64_t position);

/* Where the search stands. */
int64_t cabc_dsss_position(const struct cabc_dsss_receiver *receiver);

#endif
