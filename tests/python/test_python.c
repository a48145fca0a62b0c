/* The Python package and its examples, as PYTHONPATH=build/python finds them. */
#include "support/program.h"

#define PYTHON                                                                                     \
    "PYTHONPATH=$(dirname \"$(command -v cabc)\")/python PYTHONDONTWRITEBYTECODE=1 "               \
    "/usr/bin/python3 "

static void the_package_passes_its_own_tests(void **state)
{
    (void)state;
#ifdef __SANITIZE_ADDRESS__
    /* The library brings the sanitizer, which must be there before the interpreter starts. */
    run_ok("LD_PRELOAD=$(ldd \"$(command -v cabc)\" | awk '/libasan/ { print $3 }') "
           "ASAN_OPTIONS=detect_leaks=0 " PYTHON "$REPO/tests/python/package.py");
#else
    run_ok(PYTHON "$REPO/tests/python/package.py");
#endif
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_package_passes_its_own_tests),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
