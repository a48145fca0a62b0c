#include "console/tag_table.h"

#include "base/clock.h"
#include "base/numeric.h"
#include "console/view.h"
#include "report/printable.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    FRAME_ROWS = 3,     /* the box and the heading */
    BLOCK_COLUMNS = 74, /* a row with a short message; a wide table has several side by side */
    FEW_TAGS = 6,       /* so many keep the whole width for their messages */
};

static const double PAGE_S = 3;

/* A sensor rests between its messages, so it is silent only after several of its own intervals. */
static const double SILENT_INTERVALS = 3;

static size_t divide_up(size_t count, size_t size)
{
    return CABC_MAX((count + size - 1) / size, 1);
}

static size_t most_blocks(int columns)
{
    return (size_t)CABC_MAX((columns - 2) / BLOCK_COLUMNS, 1);
}

int cabc_tag_table_rows(const struct cabc_rates *rates, int columns)
{
    const size_t few = CABC_MIN(rates->tag_count, FEW_TAGS);
    return FRAME_ROWS + (int)CABC_MAX(divide_up(rates->tag_count, most_blocks(columns)), few);
}

static void draw_row(const struct cabc_tag_rates *tag, struct cabc_area area, int row)
{
    const double per_s = tag->active_s > 0 ? (double)(tag->messages - 1) / tag->active_s : 0;
    const bool silent = tag->messages == 0 || (tag->silent_s > VIEW_SILENCE_S &&
                                               tag->silent_s * per_s > SILENT_INTERVALS);
    char signal[48] = "  silent       -";
    if (!silent && per_s > 0) {
        snprintf(signal, sizeof signal, "%5.1f dB %7.*f", tag->last.level_db, per_s < 10 ? 2 : 0,
                 per_s);
    } else if (!silent) {
        snprintf(signal, sizeof signal, "%5.1f dB       -", tag->last.level_db);
    }
    cabc_draw_text(area, row, silent ? INK_ADVICE : INK_TAG,
                   " %3u  %s %8" PRIu64 " %6" PRIu64 " %6.1f s  %s", tag->id, signal, tag->messages,
                   tag->packets.errors, tag->silent_s,
                   tag->messages > 0 ? cabc_quote(tag->data, tag->last.length).text : "");
}

void cabc_draw_tag_table(const struct cabc_rates *rates, struct cabc_area area)
{
    const size_t rows = (size_t)CABC_MAX(area.rows - FRAME_ROWS, 1);
    const size_t blocks = CABC_MIN(divide_up(rates->tag_count, rows), most_blocks(area.columns));
    const size_t pages = divide_up(rates->tag_count, rows * blocks);
    const size_t first = (size_t)(cabc_now_s() / PAGE_S) % pages * rows * blocks;
    const size_t end = CABC_MIN(first + rows * blocks, rates->tag_count);
    char title[96] = "tags";
    if (pages > 1) {
        snprintf(title, sizeof title, "tags %zu to %zu of %zu", first + 1, end, rates->tag_count);
    }
    struct cabc_area block = cabc_draw_box(area, title);
    block.columns /= (int)blocks;
    for (size_t top = first; top == first || top < end; top += rows) {
        cabc_draw_text(block, 0, INK_PLAIN,
                       "  id     level   msg/s messages   lost      age  last message");
        for (size_t i = top; i < CABC_MIN(top + rows, end); i++) {
            draw_row(&rates->tags[i], block, (int)(i - top) + 1);
        }
        block.left += block.columns;
    }
}
