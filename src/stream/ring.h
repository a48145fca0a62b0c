/* A lock-free ring of bytes between one writing and one reading thread. It is mapped twice, so no
 * read or write ever wraps. A side that has nothing to do sleeps, and is woken only if it does. */
#ifndef CABC_STREAM_RING_H
#define CABC_STREAM_RING_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>

struct cabc_ring;

/* The size is rounded up to whole pages. */
struct cabc_ring *cabc_ring_create(size_t bytes, struct cabc_error *error);
void cabc_ring_destroy(struct cabc_ring *ring);

/* Takes the ring's memory now, so that no page fault delays the writer later. */
void cabc_ring_prefault(struct cabc_ring *ring);

/* Any thread may ask for these. */
size_t cabc_ring_size(const struct cabc_ring *ring);
size_t cabc_ring_used(const struct cabc_ring *ring);

/* The writer's side. Returns room for that many bytes, or NULL. */
void *cabc_ring_reserve(struct cabc_ring *ring, size_t bytes);

/* Likewise, but a full ring is waited for until it is half empty: one wake-up for many writes. */
void *cabc_ring_await_room(struct cabc_ring *ring, size_t bytes);

/* Hands bytes to the reader. One that sleeps stays asleep until cabc_ring_notify. */
void cabc_ring_commit(struct cabc_ring *ring, size_t bytes);
void cabc_ring_notify(struct cabc_ring *ring);

/* Tells the reader that nothing more will come. */
void cabc_ring_close(struct cabc_ring *ring);
bool cabc_ring_is_closed(const struct cabc_ring *ring);

/* The reader's side. Returns the oldest unread bytes, or NULL. */
const void *cabc_ring_peek(struct cabc_ring *ring);
void cabc_ring_release(struct cabc_ring *ring, size_t bytes);

/* Sleeps until there is something to read, or for the timeout. Returns false once the ring is
 * closed and empty. */
bool cabc_ring_await_data(struct cabc_ring *ring, double timeout_s);

#endif
