#include "dsp/history.h"

#include "base/numeric.h"

#include <string.h>

enum {
    LINE = 8, /* samples are given up in whole cache lines, and so keep their alignment */
};

/* Moving the kept samples to the front costs little once they are this small a share, and keeps an
 * idle receiver within the cache. */
static const int64_t DROPPED_PER_KEPT = 4;

void cabc_history_init(struct cabc_history *history, size_t antennas, size_t span,
                       struct cabc_arena *arena)
{
    *history = (struct cabc_history){.antennas = antennas, .capacity = span + span / 2 + LINE};
    for (size_t m = 0; m < antennas; m++) {
        history->samples[m] = cabc_arena_alloc(arena, history->capacity, sizeof(float complex));
    }
}

void cabc_history_restart(struct cabc_history *history, int64_t position)
{
    history->first = position;
    history->kept = position;
    history->end = position;
}

static void make_room(struct cabc_history *history, size_t count)
{
    const int64_t kept = history->end - history->kept;
    const bool full = (size_t)(history->end - history->first) + count > history->capacity;
    if (full || history->kept - history->first > DROPPED_PER_KEPT * kept) {
        for (size_t m = 0; m < history->antennas; m++) {
            memmove(history->samples[m], cabc_history_at(history, m, history->kept),
                    (size_t)kept * sizeof(float complex));
        }
        history->first = history->kept;
    }
}

void cabc_history_append(struct cabc_history *history, const float complex *const *samples,
                         size_t count)
{
    make_room(history, count);
    for (size_t m = 0; m < history->antennas; m++) {
        float complex *to = cabc_history_at(history, m, history->end);
        if (samples != NULL) {
            memcpy(to, samples[m], count * sizeof *to);
        } else {
            memset(to, 0, count * sizeof *to);
        }
    }
    history->end += (int64_t)count;
}

void cabc_history_release(struct cabc_history *history, int64_t position)
{
    history->kept +=
        (CABC_CLAMP(position, history->kept, history->end) - history->kept) / LINE * LINE;
}
