/* cmocka with the headers that it needs, and the reference files in ../shared. */
#ifndef CABC_TESTS_TESTING_H
#define CABC_TESTS_TESTING_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

/* Like assert_true, but static analysis knows that the test ends here. */
#define require(condition)                                                                         \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_msg("%s", #condition);                                                            \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

#define assert_near(value, expected, tolerance)                                                    \
    check_between(value, (double)(expected) - (tolerance), (double)(expected) + (tolerance),       \
                  #value, __FILE__, __LINE__)
#define assert_between(value, low, high) check_between(value, low, high, #value, __FILE__, __LINE__)

void check_between(double value, double low, double high, const char *text, const char *file,
                   int line);

/* The path of a file under ../shared, valid until the next call. If the file is missing the test is
 * skipped, or fails when CI=true. */
const char *shared_path(const char *name);

/* The whole file with a zero byte after it, for the caller to free. `size` may be NULL. */
void *read_whole_file(const char *path, size_t *size);

#endif
