/* The emulated tag's serial port as a pseudo-terminal. */
#ifndef CABC_TAGSIM_PTY_H
#define CABC_TAGSIM_PTY_H

#include "base/error.h"

struct cabc_pty {
    int master; /* does not block */
    int slave;  /* held open, so that clients may come and go */
    const char *link;
};

/* Makes `link` a symbolic link to it. The pty must be closed even if this fails. */
enum cabc_status cabc_pty_open(struct cabc_pty *pty, const char *link, struct cabc_error *error);
void cabc_pty_close(struct cabc_pty *pty);

#endif
