/* Everything that cabc parses, as functions that take any bytes and assert what must always hold.
 * libFuzzer drives them in `make fuzz`, and test_properties.c in every test run. */
#ifndef CABC_TESTS_FUZZ_TARGET_H
#define CABC_TESTS_FUZZ_TARGET_H

#include "support/program.h"

#include <stdbool.h>

typedef void fuzz_seed_handler(const void *bytes, size_t size, void *user);

struct fuzz_target {
    const char *name;
    /* Returns whether the input was accepted or decoded, as every seed must be. */
    bool (*run)(const uint8_t *bytes, size_t size);
    void (*sow)(fuzz_seed_handler *take, void *user);
};

extern const struct fuzz_target fuzz_wifi, fuzz_dsss, fuzz_mimo, fuzz_layout, fuzz_headers,
    fuzz_ofdm, fuzz_carrier, fuzz_sigmf, fuzz_container, fuzz_npy, fuzz_csv, fuzz_mat, fuzz_name,
    fuzz_config, fuzz_serial;

/* Hands over each text of a list that ends in NULL. */
void fuzz_sow_texts(const char *const *texts, fuzz_seed_handler *take, void *user);

#endif
