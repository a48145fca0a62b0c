/* Writes to a radio, so that the first sample and the last both reach the air. */
#ifndef CABC_RADIO_SENDER_H
#define CABC_RADIO_SENDER_H

#include "radio/radio.h"

struct cabc_sender {
    struct cabc_radio radio;
    char *buffer; /* one MTU for each channel, in the radio's format */
    size_t filled;
    long long start_ns;  /* the radio's time for the first write, or 0 for at once */
    double busy_until_s; /* when all that was handed over will have left */
    uint64_t clamped;
    uint64_t underflows;
    size_t unpolled;        /* samples since the driver was last asked for underflows */
    bool counts_underflows; /* only while the signal is going out */
};

/* Takes a channel for each transmit chain, as far as the radio has them. On failure the sender must
 * still be closed. The stream starts with the first write. */
enum cabc_status cabc_sender_open(struct cabc_sender *sender, const struct cabc_config *config,
                                  size_t chains, struct cabc_error *error);
void cabc_sender_close(struct cabc_sender *sender);

/* Takes the channels interleaved, and clamps I and Q to full scale. */
enum cabc_status cabc_sender_write(struct cabc_sender *sender, const float complex *samples,
                                   size_t count, struct cabc_error *error);

/* Pads, ends the burst and waits until it has left. */
enum cabc_status cabc_sender_drain(struct cabc_sender *sender, struct cabc_error *error);

#endif
