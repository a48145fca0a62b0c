/* A progress bar on stderr. It draws nothing unless that is a terminal, and nothing for short
 * jobs. One thread at a time may use it. */
#ifndef CABC_CLI_PROGRESS_H
#define CABC_CLI_PROGRESS_H

#include <stdbool.h>

struct cabc_progress {
    bool on_terminal;
    bool drawn;
    double started_s;
    double next_draw_s;
};

struct cabc_progress cabc_progress_start(void);

/* Cheap enough to call for every block. `done` runs from 0 to 1; `note` follows the bar. */
void cabc_progress_update(struct cabc_progress *progress, double done, const char *note);

/* Erases the bar: at the end, and before printing anything else. An update brings it back. */
void cabc_progress_clear(struct cabc_progress *progress);

#endif
