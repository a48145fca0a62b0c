/* An object's buffers, allocated one by one at its creation and freed together. */
#ifndef CABC_BASE_ARENA_H
#define CABC_BASE_ARENA_H

#include <stdbool.h>
#include <stddef.h>

/* Starts out as {0}. */
struct cabc_arena {
    struct cabc_arena_block *blocks;
    bool failed; /* whether any allocation has failed, so that one check serves them all */
};

/* Returns `count` zeroed items aligned for any vector unit, or NULL. Pages that are never touched
 * cost no memory. */
void *cabc_arena_alloc(struct cabc_arena *arena, size_t count, size_t size);

/* Frees every buffer. The arena itself may lie in one of them. */
void cabc_arena_free(struct cabc_arena *arena);

#endif
