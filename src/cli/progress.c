#include "cli/progress.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define FIRST_DRAW_S 0.3 /* a shorter job is over before a bar could be read */
#define REDRAW_S 0.1
#define BAR_CELLS 24
#define ERASE_TO_END "\033[K"

struct cabc_progress cabc_progress_start(void)
{
    const char *terminal = getenv("TERM");
    const double now_s = cabc_now_s();
    return (struct cabc_progress){
        .on_terminal = isatty(STDERR_FILENO) && (terminal == NULL || strcmp(terminal, "dumb") != 0),
        .started_s = now_s,
        .next_draw_s = now_s + FIRST_DRAW_S,
    };
}

static int terminal_columns(void)
{
    struct winsize size;
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

static void draw(double done, double elapsed_s, const char *note)
{
    char bar[BAR_CELLS + 1] = {0};
    memset(bar, '-', BAR_CELLS);
    memset(bar, '#', (size_t)(done * BAR_CELLS));

    char left[32] = "";
    if (done > 0 && elapsed_s / done < 1e7) {
        const long seconds = lround(elapsed_s * (1 - done) / done);
        snprintf(left, sizeof left, "  %ld:%02ld left", seconds / 60, seconds % 60);
    }
    char line[256];
    snprintf(line, sizeof line, "[%s] %3d%%%s  %s", bar, (int)(100 * done), left, note);
    fprintf(stderr, "\r%.*s" ERASE_TO_END, terminal_columns() - 1, line);
}

void cabc_progress_update(struct cabc_progress *progress, double done, const char *note)
{
    if (!progress->on_terminal) {
        return;
    }
    const double now_s = cabc_now_s();
    if (now_s >= progress->next_draw_s) {
        draw(CABC_CLAMP(done, 0, 1), now_s - progress->started_s, note != NULL ? note : "");
        progress->next_draw_s = now_s + REDRAW_S;
        progress->drawn = true;
    }
}

void cabc_progress_clear(struct cabc_progress *progress)
{
    if (progress->drawn) {
        fputs("\r" ERASE_TO_END, stderr);
        progress->drawn = false;
    }
}
