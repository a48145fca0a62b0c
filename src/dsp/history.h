/* The recent samples of every antenna, contiguous in memory and addressed by their position in the
 * stream. A receiver that decides by position alone cannot depend on the size of the blocks. */
#ifndef CABC_DSP_HISTORY_H
#define CABC_DSP_HISTORY_H

#include "base/arena.h"

#include <cabc/event.h>

#include <complex.h>

struct cabc_history {
    size_t antennas;
    size_t capacity;
    float complex *samples[CABC_MAX_ANTENNAS];
    int64_t first; /* the position of samples[antenna][0] */
    int64_t kept;  /* earlier positions may be dropped */
    int64_t end;   /* one past the newest */
};

/* `span` bounds end - kept, with an append included. */
void cabc_history_init(struct cabc_history *history, size_t antennas, size_t span,
                       struct cabc_arena *arena);

/* Empties the history, so that the next sample has the given position. */
void cabc_history_restart(struct cabc_history *history, int64_t position);

/* Appends `count` samples from each antenna's array, or zeros if `samples` is NULL. Pointers into
 * the history do not outlive it. */
void cabc_history_append(struct cabc_history *history, const float complex *const *samples,
                         size_t count);

/* Gives up the samples before `position`. */
void cabc_history_release(struct cabc_history *history, int64_t position);

static inline float complex *cabc_history_at(const struct cabc_history *history, size_t antenna,
                                             int64_t position)
{
    return history->samples[antenna] + (position - history->first);
}

#endif
