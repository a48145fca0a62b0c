/* The emulated tag's serial port as a pseudo-terminal. */
#ifndef CABC_TAGSIM_PTY_H
#define CABC_TAGSIM_PTY_H

#include "base/error.h"

#include <stdbool.h>

struct cabc_pty {
    const char *link; /* NULL unless it is open */
    int master;       /* does not block */
    int slave;        /* held open, so that clients may come and go */
    int watcher;      /* inotify, for their opening and closing */
    unsigned clients;
};

/* Makes `link` a symbolic link to it. */
enum cabc_status cabc_pty_open(struct cabc_pty *pty, const char *link, struct cabc_error *error);
void cabc_pty_close(struct cabc_pty *pty);

/* Whether, since the last call, a client opened the port while no other had it open. On a real port
 * that raises DTR, which resets an Arduino. */
bool cabc_pty_was_opened(struct cabc_pty *pty);

#endif
