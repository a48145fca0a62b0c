/* Which messages are further copies, and which come from a tag that was reset. */
#include "support/testing.h"

#include "tag/link/history.h"

/* The text is always the same, so the sequence number stands for the CRC. */
static bool is_new(struct cabc_tag_history *history, double time_s, unsigned seq)
{
    cabc_tag_history_hear(history, time_s);
    return cabc_tag_history_add(history, seq, seq);
}

static void copies_are_dropped_in_any_order(void **state)
{
    (void)state;
    struct cabc_tag_history history = {0};
    for (unsigned i = 0; i < 12; i++) {
        assert_int_equal(is_new(&history, 0.1 * i, i % 4), i < 4);
    }
}

static void the_same_messages_are_new_after_a_reset(void **state)
{
    (void)state;
    for (unsigned sent = 1; sent <= 3; sent++) {
        struct cabc_tag_history history = {0};
        for (unsigned i = 0; i < 3 * sent; i++) {
            const unsigned resets = i / sent;
            assert_true(is_new(&history, 0.6 * resets, i % sent));
            assert_false(is_new(&history, 0.6 * resets + 0.01, i % sent));
        }
    }
}

static void a_sensors_copies_may_lie_seconds_apart(void **state)
{
    (void)state;
    struct cabc_tag_history history = {0};
    assert_true(is_new(&history, 1, 7));
    assert_false(is_new(&history, 11, 7));
    assert_true(is_new(&history, 71, 7));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(copies_are_dropped_in_any_order),
        cmocka_unit_test(the_same_messages_are_new_after_a_reset),
        cmocka_unit_test(a_sensors_copies_may_lie_seconds_apart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
