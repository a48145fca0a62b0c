/* The chip detector alone, on values that the test sets itself. */
#include "support/testing.h"

#include "tag/read/chips.h"

enum {
    CAPACITY = 128
};

static float chip_at(size_t n)
{
    return n * n % 7 < 2 ? 1.0f : -1.0f;
}

/* Its vectors reach past the last chip, into whatever a longer packet left there. */
static void a_longer_packets_leftovers_count_for_nothing(void **state)
{
    (void)state;
    const float amplitude = 0.05f;
    const struct cabc_trace trace = {.noise = 1e-4f, .usual_step = {1e-6f, 1e-6f, 1e-6f}};
    struct cabc_arena arena = {0};
    struct cabc_chips chips;
    cabc_chips_init(&chips, CAPACITY, NULL, &arena);
    require(!arena.failed);
    for (enum cabc_simd simd = 0; simd <= cabc_simd_best(); simd++) {
        for (chips.count = 65; chips.count < 69; chips.count++) {
            for (size_t n = 0; n < CAPACITY; n++) {
                const bool is_left_over = n >= chips.count;
                chips.room.energy[n] = is_left_over ? 100 : 1;
                chips.room.value[n] = (cabc_axes){0, 0, is_left_over ? 9 : amplitude * chip_at(n)};
                chips.llr[n] = 50;
            }
            chips.spreading = 1;
            chips.amplitude = (cabc_axes){0, 0, amplitude};
            CABC_SIMD_PICK(cabc_chip_detector, simd)->detect(&chips, &trace);
            assert_near(chips.amplitude[CABC_AXIS_SHAPE], amplitude, amplitude / 50);
            for (size_t n = 0; n < chips.count; n++) {
                assert_near(chips.mean[n], chip_at(n), 0.01);
            }
        }
    }
    cabc_arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_longer_packets_leftovers_count_for_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
