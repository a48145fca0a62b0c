#include "base/same_file.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static struct cabc_file_identity identify(const char *path, int standard_stream)
{
    struct stat status;
    const int result =
        strcmp(path, "-") == 0 ? fstat(standard_stream, &status) : stat(path, &status);
    return result == 0 && S_ISREG(status.st_mode)
               ? (struct cabc_file_identity){status.st_dev, status.st_ino}
               : (struct cabc_file_identity){0};
}

struct cabc_file_identity cabc_identify_input(const char *path)
{
    return identify(path, STDIN_FILENO);
}

enum cabc_status cabc_check_not_file(const char *output, struct cabc_file_identity input,
                                     struct cabc_error *error)
{
    const struct cabc_file_identity written = identify(output, STDOUT_FILENO);
    if (input.inode != 0 && written.device == input.device && written.inode == input.inode) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: the output would overwrite the input; name another file",
                         strcmp(output, "-") == 0 ? "stdout" : output);
    }
    return CABC_OK;
}

enum cabc_status cabc_check_not_input(const char *output, const char *input,
                                      struct cabc_error *error)
{
    return cabc_check_not_file(output, cabc_identify_input(input), error);
}

/* Returns why the file could not be written, as an errno, or 0. */
static int obstacle_to(const char *path)
{
    struct stat status;
    if (stat(path, &status) == 0) {
        return S_ISDIR(status.st_mode) ? EISDIR : access(path, W_OK) == 0 ? 0 : errno;
    }
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    return errno == ENOENT && access(dirname(folder), W_OK | X_OK) == 0 ? 0 : errno;
}

enum cabc_status cabc_check_distinct_outputs(const char *const *outputs, size_t count,
                                             struct cabc_error *error)
{
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < i && outputs[i] != NULL && outputs[i][0] != '\0'; j++) {
            const bool same = outputs[j] != NULL &&
                              (strcmp(outputs[i], outputs[j]) == 0 ||
                               (strcmp(outputs[j], "-") != 0 &&
                                cabc_check_not_input(outputs[i], outputs[j], NULL) != CABC_OK));
            if (same && strcmp(outputs[i], "/dev/null") != 0) {
                return CABC_FAIL(error, CABC_INVALID,
                                 "two outputs are both %s; give each a file of its own",
                                 outputs[i]);
            }
        }
        const bool is_file =
            outputs[i] != NULL && outputs[i][0] != '\0' && strcmp(outputs[i], "-") != 0;
        const int obstacle = is_file ? obstacle_to(outputs[i]) : 0;
        if (obstacle != 0) {
            return CABC_FAIL(error, CABC_FAILED, "%s: cannot write: %s", outputs[i],
                             strerror(obstacle));
        }
    }
    return CABC_OK;
}
