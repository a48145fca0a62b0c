#include "console/canvas.h"

#include "base/numeric.h"
#include "report/printable.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

#define NCURSES_WIDECHAR 1
#include <curses.h>

enum {
    DOT_COLUMNS = 2,
    DOT_ROWS = 4,
    BRAILLE_BLANK = 0x2800
};

/* Braille's bit for each dot, from the top left. */
static const uint8_t DOT_BITS[DOT_ROWS][DOT_COLUMNS] = {
    {0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}};

void cabc_inks_init(void)
{
    static const short colours[] = {
        [INK_FRAME] = COLOR_BLUE,  [INK_SPECTRUM] = COLOR_CYAN, [INK_SOURCE] = COLOR_GREEN,
        [INK_TAG] = COLOR_MAGENTA, [INK_BAD] = COLOR_RED,       [INK_ADVICE] = COLOR_YELLOW};
    if (has_colors() && start_color() == OK) {
        const short background = use_default_colors() == OK ? -1 : COLOR_BLACK;
        for (size_t ink = INK_FRAME; ink < CABC_COUNT_OF(colours); ink++) {
            init_pair((short)ink, colours[ink], background);
        }
    }
}

static void use_ink(enum cabc_ink ink)
{
    color_set((short)ink, NULL);
}

struct cabc_area cabc_draw_box(struct cabc_area area, const char *title)
{
    const int bottom = area.top + area.rows - 1;
    const int right = area.left + area.columns - 1;
    use_ink(INK_FRAME);
    mvhline(area.top, area.left, ACS_HLINE, area.columns);
    mvhline(bottom, area.left, ACS_HLINE, area.columns);
    mvvline(area.top, area.left, ACS_VLINE, area.rows);
    mvvline(area.top, right, ACS_VLINE, area.rows);
    mvaddch(area.top, area.left, ACS_ULCORNER);
    mvaddch(area.top, right, ACS_URCORNER);
    mvaddch(bottom, area.left, ACS_LLCORNER);
    mvaddch(bottom, right, ACS_LRCORNER);
    cabc_draw_text((struct cabc_area){area.top, area.left + 1, 1, area.columns - 2}, 0, INK_PLAIN,
                   " %s ", title);
    return (struct cabc_area){area.top + 1, area.left + 1, area.rows - 2, area.columns - 2};
}

void cabc_draw_text(struct cabc_area area, int row, enum cabc_ink ink, const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (row < 0 || row >= area.rows) {
        return;
    }
    use_ink(ink);
    move(area.top + row, area.left);
    const char *const end = text + strlen(text);
    for (const char *next = text; next < end;) {
        const size_t bytes = cabc_printable_length((const uint8_t *)next, (size_t)(end - next));
        wchar_t character = L'?';
        if (bytes == 0 || mbrtowc(&character, next, bytes, &(mbstate_t){0}) != bytes ||
            wcwidth(character) < 0) {
            character = L'?';
        }
        area.columns -= wcwidth(character);
        if (area.columns < 0) {
            return;
        }
        addnwstr(&character, 1);
        next += CABC_MAX(bytes, 1);
    }
}

void cabc_canvas_clear(struct cabc_canvas *canvas, struct cabc_area area)
{
    area.rows = CABC_CLAMP(area.rows, 0, CANVAS_MOST_ROWS);
    area.columns = CABC_CLAMP(area.columns, 0, CANVAS_MOST_COLUMNS);
    canvas->area = area;
    memset(canvas->dots, 0, sizeof canvas->dots);
}

void cabc_canvas_dot(struct cabc_canvas *canvas, double x, double y)
{
    if (x >= 0 && x < 1 && y > 0 && y <= 1) {
        const int column = (int)(x * canvas->area.columns * DOT_COLUMNS);
        const int row = (int)((1 - y) * canvas->area.rows * DOT_ROWS);
        canvas->dots[CABC_MIN(row / DOT_ROWS, CANVAS_MOST_ROWS - 1)][column / DOT_COLUMNS] |=
            DOT_BITS[row % DOT_ROWS][column % DOT_COLUMNS];
    }
}

void cabc_canvas_bar(struct cabc_canvas *canvas, double x, double y)
{
    const int rows = canvas->area.rows * DOT_ROWS;
    for (int row = 0; row < rows && row < y * rows; row++) {
        cabc_canvas_dot(canvas, x, (row + 0.5) / rows);
    }
}

static char nearest_ascii(uint8_t dots)
{
    const bool upper = (dots & 0x1b) != 0;
    const bool lower = (dots & 0xe4) != 0;
    if (upper && lower) {
        return __builtin_popcount(dots) > 4 ? '#' : ':';
    }
    return upper ? '\'' : '.';
}

void cabc_canvas_show(const struct cabc_canvas *canvas, enum cabc_ink ink, bool braille)
{
    use_ink(ink);
    for (int row = 0; row < canvas->area.rows; row++) {
        for (int column = 0; column < canvas->area.columns; column++) {
            const uint8_t dots = canvas->dots[row][column];
            const wchar_t cell[] = {braille ? BRAILLE_BLANK + dots : nearest_ascii(dots), 0};
            if (dots != 0) {
                mvaddwstr(canvas->area.top + row, canvas->area.left + column, cell);
            }
        }
    }
}
