#include "base/arena.h"

#include <stdint.h>
#include <stdlib.h>

enum {
    ALIGNMENT = 64 /* a cache line, and the widest vector */
};

struct cabc_arena_block {
    struct cabc_arena_block *next;
};

void *cabc_arena_alloc(struct cabc_arena *arena, size_t count, size_t size)
{
    const size_t overhead = sizeof(struct cabc_arena_block) + ALIGNMENT;
    struct cabc_arena_block *block = NULL;
    if (size == 0 || count <= (SIZE_MAX - overhead) / size) {
        block = calloc(1, count * size + overhead);
    }
    if (block == NULL) {
        arena->failed = true;
        return NULL;
    }
    block->next = arena->blocks;
    arena->blocks = block;
    char *start = (char *)(block + 1);
    return start + (ALIGNMENT - (uintptr_t)start % ALIGNMENT) % ALIGNMENT;
}

void cabc_arena_free(struct cabc_arena *arena)
{
    struct cabc_arena_block *block = arena->blocks;
    *arena = (struct cabc_arena){0};
    while (block != NULL) {
        struct cabc_arena_block *next = block->next;
        free(block);
        block = next;
    }
}
