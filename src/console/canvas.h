/* Drawing on the terminal: titled boxes, clipped text, and plots of dots. A cell holds two by four
 * dots, as Braille where the locale has it and as the nearest ASCII otherwise. */
#ifndef CABC_CONSOLE_CANVAS_H
#define CABC_CONSOLE_CANVAS_H

#include <stdbool.h>
#include <stdint.h>

enum cabc_ink {
    INK_PLAIN,
    INK_FRAME,
    INK_SPECTRUM,
    INK_SOURCE,
    INK_TAG,
    INK_BAD,
    INK_ADVICE
};

struct cabc_area {
    int top;
    int left;
    int rows;
    int columns;
};

enum {
    CANVAS_MOST_ROWS = 64,
    CANVAS_MOST_COLUMNS = 256
};

struct cabc_canvas {
    struct cabc_area area;
    uint8_t dots[CANVAS_MOST_ROWS][CANVAS_MOST_COLUMNS];
};

void cabc_inks_init(void);

/* Returns the area inside the box. */
struct cabc_area cabc_draw_box(struct cabc_area area, const char *title);

/* Writes on one row of an area. Controls, and what the locale cannot show, become question marks.
 */
void cabc_draw_text(struct cabc_area area, int row, enum cabc_ink ink, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

void cabc_canvas_clear(struct cabc_canvas *canvas, struct cabc_area area);

/* x runs from 0 at the left to 1, and y from 0 at the bottom to 1. Dots outside are left out. */
void cabc_canvas_dot(struct cabc_canvas *canvas, double x, double y);

/* Fills from the bottom up to y. */
void cabc_canvas_bar(struct cabc_canvas *canvas, double x, double y);

void cabc_canvas_show(const struct cabc_canvas *canvas, enum cabc_ink ink, bool braille);

#endif
