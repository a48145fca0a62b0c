/* Reads the receive ring of SoapyHackRF in place, because its own calls corrupt it.
 *
 * The module writes each USB transfer to slot (head + count). Acquiring a buffer advances the head,
 * and only releasing it lowers the count. A transfer that arrives in between lands one slot too
 * far: old samples are replayed, new ones vanish, and nothing reports it. If no buffer is ever
 * acquired, the module simply fills its slots in turn, for ever. So cabc marks each slot that it
 * has read, and knows a new transfer by the marks that it overwrites. */
#ifndef CABC_RADIO_HACKRF_RING_H
#define CABC_RADIO_HACKRF_RING_H

#include "radio/radio.h"

enum {
    CABC_HACKRF_MAX_SLOTS = 32
};

struct cabc_hackrf_ring {
    unsigned char *slots[CABC_HACKRF_MAX_SLOTS];
    size_t count; /* 0 for any other radio */
    size_t next;  /* the slot to read; `count` until the module has shown where it writes */
    double poll_s;
};

/* Before each start of the stream. */
void cabc_hackrf_ring_prepare(struct cabc_hackrf_ring *ring, const struct cabc_radio *radio);

/* As SoapySDR's readStream, for one MTU. */
int cabc_hackrf_ring_read(struct cabc_hackrf_ring *ring, void *samples, double timeout_s);

#endif
