/* What the console has to show, gathered from the stream's items. */
#ifndef CABC_CONSOLE_VIEW_H
#define CABC_CONSOLE_VIEW_H

#include "dsp/fft.h"
#include "report/text.h"

enum {
    VIEW_BINS = 256,
    VIEW_POINTS = 1200,
    VIEW_CHIPS = 512,
    VIEW_LINES = 64,
};

/* The newest of something, in a ring of `capacity`. */
struct cabc_recent {
    size_t next;
    size_t count;
};

struct cabc_view_line {
    struct cabc_line_text line;
    bool bad;
};

struct cabc_view_lines {
    struct cabc_recent recent;
    struct cabc_view_line item[VIEW_LINES];
};

struct cabc_view {
    _Alignas(64) float complex window[VIEW_BINS];
    _Alignas(64) float complex bins[VIEW_BINS];
    const struct cabc_origin *origin;
    struct cabc_fft *fft;
    float spectrum[VIEW_BINS]; /* power, from the lowest frequency up; it rises fast and falls
                                  slowly */

    struct cabc_recent recent_points;
    float complex points[VIEW_POINTS];
    struct cabc_recent recent_chips;
    float chips[VIEW_CHIPS];
    struct cabc_view_lines frames;
    struct cabc_view_lines messages;

    bool has_frame;
    struct cabc_frame frame; /* the last, without its data */
    bool has_tag;
    double tag_level_db;
    struct cabc_tag_message message; /* the last, without its data */
};

void cabc_view_take(struct cabc_view *view, const struct cabc_item *item);

/* The index of the item that is `age` older than the newest. */
static inline size_t cabc_recent_index(const struct cabc_recent *recent, size_t age,
                                       size_t capacity)
{
    return (recent->next + capacity - 1 - age) % capacity;
}

#endif
