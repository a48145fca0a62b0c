#include "tagsim/pty.h"

#include <errno.h>
#include <fcntl.h>
#include <pty.h>
#include <string.h>
#include <unistd.h>

enum cabc_status cabc_pty_open(struct cabc_pty *pty, const char *link, struct cabc_error *error)
{
    struct termios raw = {0};
    cfmakeraw(&raw);
    *pty = (struct cabc_pty){-1, -1, NULL};
    if (openpty(&pty->master, &pty->slave, NULL, &raw, NULL) != 0 ||
        fcntl(pty->master, F_SETFL, O_NONBLOCK) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "cannot open a pseudo-terminal: %s", strerror(errno));
    }
    if (symlink(ttyname(pty->slave), link) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", link, strerror(errno));
    }
    pty->link = link;
    return CABC_OK;
}

void cabc_pty_close(struct cabc_pty *pty)
{
    if (pty->link != NULL) {
        unlink(pty->link);
    }
    if (pty->master >= 0) {
        close(pty->master);
        close(pty->slave);
    }
}
