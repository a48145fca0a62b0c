#include "support/testing.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

void check_between(double value, double low, double high, const char *text, const char *file,
                   int line)
{
    if (!(value >= low && value <= high)) {
        print_error("%s is %.9g, not between %.9g and %.9g\n", text, value, low, high);
        _fail(file, line);
    }
}

const char *shared_path(const char *name)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "../shared/%s", name);
    if (access(path, R_OK) != 0) {
        const char *ci = getenv("CI");
        if (ci != NULL && strcmp(ci, "true") == 0) {
            fail_msg("%s is missing", path);
        }
        print_message("%s is missing\n", path);
        skip();
    }
    return path;
}

void *read_whole_file(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    require(file != NULL);
    fseek(file, 0, SEEK_END);
    const size_t length = (size_t)ftell(file);
    rewind(file);
    char *contents = calloc(length + 1, 1);
    require(contents != NULL);
    assert_int_equal(fread(contents, 1, length, file), length);
    fclose(file);
    if (size != NULL) {
        *size = length;
    }
    return contents;
}
