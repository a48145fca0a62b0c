#include "base/locate.h"

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static bool try_path(const char *folder, const char *relative, char path[PATH_MAX])
{
    return snprintf(path, PATH_MAX, "%s/%s", folder, relative) < PATH_MAX &&
           access(path, R_OK) == 0;
}

bool cabc_locate(const char *as_built, const char *as_installed, char path[PATH_MAX])
{
    char program[PATH_MAX];
    if (realpath("/proc/self/exe", program) == NULL) {
        return false;
    }
    const char *folder = dirname(program);
    return try_path(folder, as_built, path) || try_path(folder, as_installed, path);
}
