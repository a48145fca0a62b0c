/* What the console has to show, gathered from the stream's items. */
#ifndef CABC_CONSOLE_VIEW_H
#define CABC_CONSOLE_VIEW_H

#include "measure/level.h"
#include "report/text.h"

#include <complex.h>

enum {
    VIEW_BINS = 256,
    VIEW_POINTS = 1200,
    VIEW_CHIPS = 512,
    VIEW_LINES = 64,
    VIEW_LEVELS = 256,
};

/* Several beacon intervals. What has not been heard for so long is no longer shown. */
#define VIEW_SILENCE_S 0.5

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
    const struct cabc_origin *origin;
    double now_s; /* by the input's own time */
    struct spgramcf_s *periodogram;
    float spectrum[VIEW_BINS]; /* power, from the lowest frequency up; it rises fast and falls
                                  slowly */

    struct cabc_recent recent_points;
    float complex points[VIEW_POINTS];
    double points_mbps;   /* the rate of their packets */
    double rate_s;        /* since when it has been that */
    double good_points_s; /* when the last good packet was plotted */
    struct cabc_recent recent_chips;
    float chips[VIEW_CHIPS];
    struct cabc_view_lines frames;
    struct cabc_view_lines messages;

    struct cabc_level_meter square;
    struct cabc_recent recent_levels;
    float levels_db[VIEW_LEVELS];

    bool has_frame;
    double frame_s;
    struct cabc_frame frame; /* the last, without its data */
    bool has_tag;
    double tag_s;
    double tag_level_db;
    struct cabc_tag_message message; /* the last, without its data */
};

/* The view starts out as {0}. Returns false without memory. Release it in either case. */
bool cabc_view_init(struct cabc_view *view, const struct cabc_origin *origin);
void cabc_view_release(struct cabc_view *view);

void cabc_view_take(struct cabc_view *view, const struct cabc_item *item);

/* The index of the item that is `age` older than the newest. */
static inline size_t cabc_recent_index(const struct cabc_recent *recent, size_t age,
                                       size_t capacity)
{
    return (recent->next + capacity - 1 - age) % capacity;
}

#endif
