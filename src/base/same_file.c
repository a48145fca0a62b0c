#include "base/same_file.h"

#include <stdbool.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool identify(const char *path, int standard_stream, struct stat *identity)
{
    const int result =
        strcmp(path, "-") == 0 ? fstat(standard_stream, identity) : stat(path, identity);
    return result == 0 && S_ISREG(identity->st_mode);
}

enum cabc_status cabc_check_not_input(const char *output, const char *input,
                                      struct cabc_error *error)
{
    struct stat written;
    struct stat read;
    if (identify(output, STDOUT_FILENO, &written) && identify(input, STDIN_FILENO, &read) &&
        written.st_dev == read.st_dev && written.st_ino == read.st_ino) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: the output would overwrite the input; name another file",
                         strcmp(output, "-") == 0 ? "stdout" : output);
    }
    return CABC_OK;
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
    }
    return CABC_OK;
}
