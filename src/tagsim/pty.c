#include "tagsim/pty.h"

#include <errno.h>
#include <fcntl.h>
#include <pty.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

static void close_descriptors(const struct cabc_pty *pty)
{
    const int descriptors[] = {pty->master, pty->slave, pty->watcher};
    for (size_t i = 0; i < sizeof descriptors / sizeof *descriptors; i++) {
        if (descriptors[i] >= 0) {
            close(descriptors[i]);
        }
    }
}

enum cabc_status cabc_pty_open(struct cabc_pty *pty, const char *link, struct cabc_error *error)
{
    struct termios raw = {0};
    cfmakeraw(&raw);
    *pty = (struct cabc_pty){.master = -1, .slave = -1, .watcher = -1};
    if (openpty(&pty->master, &pty->slave, NULL, &raw, NULL) != 0 ||
        fcntl(pty->master, F_SETFL, O_NONBLOCK) != 0 ||
        (pty->watcher = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) < 0 ||
        inotify_add_watch(pty->watcher, ttyname(pty->slave), IN_OPEN | IN_CLOSE) < 0) {
        cabc_error_set(error, CABC_FAILED, "cannot open a pseudo-terminal: %s", strerror(errno));
    } else if (symlink(ttyname(pty->slave), link) != 0) {
        cabc_error_set(error, CABC_FAILED, "%s: %s%s", link, strerror(errno),
                       errno == EEXIST ? "; remove it, or give --pty another name" : "");
    } else {
        pty->link = link;
        return CABC_OK;
    }
    close_descriptors(pty);
    return CABC_FAILED;
}

void cabc_pty_close(struct cabc_pty *pty)
{
    if (pty->link != NULL) {
        unlink(pty->link);
        close_descriptors(pty);
        pty->link = NULL;
    }
}

bool cabc_pty_was_opened(struct cabc_pty *pty)
{
    bool opened = false;
    struct inotify_event event; /* one about a file carries no name */
    while (read(pty->watcher, &event, sizeof event) == (ssize_t)sizeof event) {
        if ((event.mask & IN_OPEN) != 0) {
            opened = pty->clients++ == 0 || opened;
        } else if (pty->clients > 0) {
            pty->clients--;
        }
    }
    return opened;
}
