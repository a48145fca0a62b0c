/* Runs each fuzz target on its seeds, and on a fixed series of mutations of them. */
#include "fuzz/target.h"

#include "base/numeric.h"

#include <string.h>

struct trial {
    const struct fuzz_target *target;
    unsigned mutants; /* of each seed */
    uint64_t random;
};

static size_t draw(struct trial *trial, size_t below)
{
    trial->random = trial->random * 6364136223846793005 + 1442695040888963407;
    return (trial->random >> 33) % below;
}

/* Changes some bytes, to random ones or to others of the seed, and may cut the end off. */
static size_t mutate(struct trial *trial, uint8_t *bytes, size_t size)
{
    for (size_t changes = (size_t)1 << draw(trial, 6); changes > 0; changes--) {
        const size_t at = draw(trial, size);
        bytes[at] = draw(trial, 2) == 0 ? (uint8_t)draw(trial, 256) : bytes[draw(trial, size)];
    }
    return draw(trial, 4) == 0 ? draw(trial, size) : size;
}

static void try_seed(const void *seed, size_t size, void *user)
{
    struct trial *trial = user;
    assert_true(trial->target->run(seed, size));
    uint8_t *mutant = malloc(size);
    require(mutant != NULL);
    for (unsigned i = 0; i < trial->mutants; i++) {
        memcpy(mutant, seed, size);
        trial->target->run(mutant, mutate(trial, mutant, size));
    }
    free(mutant);
}

static void try_target(const struct fuzz_target *target, unsigned mutants)
{
    target->sow(try_seed, &(struct trial){target, mutants, 1});
}

static void damaged_samples_give_only_sound_events(void **state)
{
    (void)state;
    try_target(&fuzz_wifi, 20);
    try_target(&fuzz_dsss, 2);
    try_target(&fuzz_mimo, 2);
    try_target(&fuzz_ofdm, 10);
    try_target(&fuzz_carrier, 10);
}

/* It made the observer read before its array, which a sanitizer sees. */
static void a_path_later_than_an_he_midamble_is_long_does_no_harm(void **state)
{
    (void)state;
    static const uint8_t damage[] =
        "\3\0\n\0\0\376\377\0\0\0\n\0.\0\0\0\35\337D!\0\0\0\0\0\0\0\0:A\4c"
        "\231\231\231\231\231\231\231\231";
    assert_true(fuzz_mimo.run(damage, sizeof damage - 1));
}

static void any_header_that_passes_its_check_is_safe_to_follow(void **state)
{
    (void)state;
    try_target(&fuzz_layout, 1000);
    try_target(&fuzz_headers, 4);
}

static void a_damaged_recording_is_refused_or_read_to_its_length(void **state)
{
    (void)state;
    try_target(&fuzz_sigmf, 100);
    try_target(&fuzz_container, 100);
    try_target(&fuzz_npy, 100);
    try_target(&fuzz_csv, 100);
    try_target(&fuzz_mat, 100);
}

static void any_file_name_gives_figures_within_the_limits(void **state)
{
    (void)state;
    try_target(&fuzz_name, 500);
}

static void a_damaged_configuration_is_refused_or_within_its_ranges(void **state)
{
    (void)state;
    try_target(&fuzz_config, 100);
}

static void any_serial_bytes_leave_the_tag_with_its_stored_settings(void **state)
{
    (void)state;
    try_target(&fuzz_serial, 1000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(damaged_samples_give_only_sound_events),
        cmocka_unit_test(a_path_later_than_an_he_midamble_is_long_does_no_harm),
        cmocka_unit_test(any_header_that_passes_its_check_is_safe_to_follow),
        cmocka_unit_test(a_damaged_recording_is_refused_or_read_to_its_length),
        cmocka_unit_test(any_file_name_gives_figures_within_the_limits),
        cmocka_unit_test(a_damaged_configuration_is_refused_or_within_its_ranges),
        cmocka_unit_test(any_serial_bytes_leave_the_tag_with_its_stored_settings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
