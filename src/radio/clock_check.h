/* Finds the losses of a radio without timestamps, by holding its sample count against the clock.
 *
 * A block's lag is the time of its arrival, less the duration of all samples so far. A busy host
 * raises the lag for a moment; a loss raises it for good. So a late block is held back until a
 * later one is on time, which shows that nothing was lost. If none is, a gap goes before it. */
#ifndef CABC_RADIO_CLOCK_CHECK_H
#define CABC_RADIO_CLOCK_CHECK_H

#include "iq/reader.h"

struct cabc_clock_check;

/* `in_flight` is how many blocks the USB library can receive while the host is away. Returns NULL
 * if memory runs out. */
struct cabc_clock_check *cabc_clock_check_create(double rate_hz, size_t block_samples,
                                                 size_t sample_bytes, size_t in_flight);
void cabc_clock_check_destroy(struct cabc_clock_check *check);

/* Gives out the oldest block, unless it is held back. */
bool cabc_clock_check_take(struct cabc_clock_check *check, void *samples,
                           struct cabc_iq_block *block);

/* When nothing can be taken, read the next block into the room, and then add it. */
void *cabc_clock_check_room(struct cabc_clock_check *check);
void cabc_clock_check_add(struct cabc_clock_check *check, struct cabc_iq_block block, double now_s);

/* Checks and releases the blocks that it holds, as after a stall. Returns whether there are any. */
bool cabc_clock_check_flush(struct cabc_clock_check *check);

#endif
