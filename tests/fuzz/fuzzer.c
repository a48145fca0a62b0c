/* libFuzzer's entry points. CABC_FUZZ_TARGET names the target, whose seeds are written to the
 * folder CABC_FUZZ_SEEDS if that is set. */
#include "fuzz/target.h"

#include "base/numeric.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static const struct fuzz_target *target;

static void write_seed(const void *bytes, size_t size, void *folder)
{
    static unsigned number;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/seed-%u", (const char *)folder, number++);
    FILE *file = fopen(path, "wb");
    require(file != NULL);
    require(fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

int LLVMFuzzerInitialize(int *argc, char ***argv) // NOLINT(readability-non-const-parameter)
{
    (void)argc;
    (void)argv;
    const struct fuzz_target *const targets[] = {
        &fuzz_wifi, &fuzz_dsss,    &fuzz_mimo,  &fuzz_layout,    &fuzz_headers,
        &fuzz_ofdm, &fuzz_carrier, &fuzz_sigmf, &fuzz_container, &fuzz_npy,
        &fuzz_csv,  &fuzz_mat,     &fuzz_name,  &fuzz_config,    &fuzz_serial};
    const char *name = getenv("CABC_FUZZ_TARGET");
    for (size_t i = 0; name != NULL && i < CABC_COUNT_OF(targets); i++) {
        target = strcmp(targets[i]->name, name) == 0 ? targets[i] : target;
    }
    if (target == NULL) {
        fputs("set CABC_FUZZ_TARGET to one of the TARGETS in tests/fuzz/fuzz.mk\n", stderr);
        exit(2);
    }
    setenv("CMOCKA_TEST_ABORT", "1", 1); /* a failed assertion is then a crash, with its message */
    if (getenv("CABC_FUZZ_SEEDS") != NULL) {
        target->sow(write_seed, getenv("CABC_FUZZ_SEEDS"));
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    target->run(bytes, size);
    return 0;
}
