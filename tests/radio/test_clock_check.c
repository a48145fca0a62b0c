/* The check of a sample count against the clock, on made-up times of arrival: a HackRF at 20 MS/s.
 */
#include "support/testing.h"

#include "radio/clock_check.h"

#include <math.h>

/* Blocks are short, at a rate that is as much lower. Each holds its own number. */
enum {
    BLOCK = 1024,
    IN_FLIGHT = 4,
    REPORTED_GAP = 100000, /* the driver reports a loss before this block */
};

static const double BLOCK_S = 131072 / 20e6;

struct outcome {
    unsigned taken;
    unsigned gaps;
    unsigned first_gap; /* the number of the block after it */
    double lost_s;
    unsigned most_held;
};

/* `late_s` gives how much later than on a perfect host a block comes. None overtakes another. */
static struct outcome run_until(double (*late_s)(unsigned block), unsigned blocks, bool stalls)
{
    struct cabc_clock_check *check =
        cabc_clock_check_create(BLOCK / BLOCK_S, BLOCK, sizeof(unsigned), IN_FLIGHT);
    require(check != NULL);
    struct outcome outcome = {0};
    double now_s = 0;
    for (unsigned number = 0; number < blocks; number++) {
        now_s = fmax(now_s + 50e-6, 1000 + number * BLOCK_S + late_s(number));
        *(unsigned *)cabc_clock_check_room(check) = number;
        cabc_clock_check_add(
            check, (struct cabc_iq_block){.count = BLOCK, .gap = number == REPORTED_GAP}, now_s);
        if (stalls && number + 1 == blocks) {
            cabc_clock_check_flush(check);
        }
        static unsigned samples[BLOCK];
        for (struct cabc_iq_block block; cabc_clock_check_take(check, samples, &block);) {
            assert_int_equal(samples[0], outcome.taken++);
            outcome.first_gap = block.gap && outcome.gaps == 0 ? samples[0] : outcome.first_gap;
            outcome.gaps += block.gap;
            outcome.lost_s += (double)block.lost * BLOCK_S / BLOCK;
        }
        outcome.most_held = (unsigned)fmax(outcome.most_held, number + 1 - outcome.taken);
    }
    cabc_clock_check_destroy(check);
    return outcome;
}

static struct outcome run(double (*late_s)(unsigned block), unsigned blocks)
{
    return run_until(late_s, blocks, false);
}

/* Exponential, with a mean of 3 ms: a heavily loaded host. */
static double jitter_s(unsigned block)
{
    uint64_t hash = (block + 1) * 0x9e3779b97f4a7c15U;
    hash = (hash ^ hash >> 31) * 0xbf58476d1ce4e5b9U;
    return -0.003 * log((double)((hash >> 11) + 1) / 0x1p53);
}

static double slow_crystal(unsigned block)
{
    return 200e-6 * block * BLOCK_S;
}

static double slow_crystal_and_jitter(unsigned block)
{
    return slow_crystal(block) + jitter_s(block);
}

static double fast_crystal(unsigned block)
{
    return -slow_crystal(block);
}

static void ten_minutes_of_drift_and_jitter_give_no_gap(void **state)
{
    (void)state;
    assert_int_equal(run(slow_crystal_and_jitter, 91553).gaps, 0);
    assert_int_equal(run(fast_crystal, 91553).gaps, 0);
    assert_int_equal(run(slow_crystal, 91553).most_held, 0);
}

/* An RTL-SDR's queue holds a second, which is more than the check does. */
static double reader_away(unsigned block)
{
    return block == 100 ? 0.9 : 0;
}

static void a_backlog_is_no_loss(void **state)
{
    (void)state;
    const struct outcome outcome = run(reader_away, 400);
    assert_int_equal(outcome.gaps, 0);
    assert_int_equal(outcome.taken, 400);
}

/* The USB thread is away for 50 ms. Four transfers complete meanwhile, and the rest is lost. */
static double usb_thread_away(unsigned block)
{
    return block < 100 ? 0 : block == 100 ? 0.05 : 0.05 - 3 * BLOCK_S;
}

static void a_loss_follows_the_transfers_that_were_in_flight(void **state)
{
    (void)state;
    const struct outcome outcome = run(usb_thread_away, 400);
    assert_int_equal(outcome.gaps, 1);
    assert_int_equal(outcome.first_gap, 104);
    assert_near(outcome.lost_s, 0.05 - 3 * BLOCK_S, 1e-4);
    assert_int_equal(outcome.taken, 400);
}

static void a_loss_just_before_the_stream_stalls_is_marked_too(void **state)
{
    (void)state;
    const struct outcome outcome = run_until(usb_thread_away, 112, true);
    assert_int_equal(outcome.first_gap, 104);
    assert_int_equal(outcome.taken, 112);
    assert_int_equal(run_until(reader_away, 112, true).gaps, 0);
}

static double driver_overflows(unsigned block)
{
    return block < REPORTED_GAP ? 0 : 0.3;
}

static void a_loss_that_the_driver_reports_is_not_found_again(void **state)
{
    (void)state;
    const struct outcome outcome = run(driver_overflows, REPORTED_GAP + 100);
    assert_int_equal(outcome.gaps, 1);
    assert_near(outcome.lost_s, 0, 0);
    assert_int_equal(outcome.most_held, 0);
}

static double two_losses_and_jitter(unsigned block)
{
    return jitter_s(block) + (block >= 1000) * BLOCK_S + (block >= 1020) * 3 * BLOCK_S;
}

static void losses_close_together_are_told_apart_on_a_loaded_host(void **state)
{
    (void)state;
    const struct outcome outcome = run(two_losses_and_jitter, 2000);
    assert_int_equal(outcome.gaps, 2);
    assert_near(outcome.first_gap, 1000, 2);
    assert_near(outcome.lost_s, 4 * BLOCK_S, 1e-3);
}

static double bus_too_slow(unsigned block)
{
    return 0.05 * block * BLOCK_S;
}

static double bus_far_too_slow(unsigned block)
{
    return block * BLOCK_S;
}

static void a_bus_that_is_too_slow_has_its_small_losses_added_up(void **state)
{
    (void)state;
    struct outcome outcome = run(bus_far_too_slow, 2000);
    assert_near(outcome.lost_s, bus_far_too_slow(outcome.taken), 0.02 * bus_far_too_slow(2000));
    outcome = run(bus_too_slow, 2000);
    assert_near(outcome.lost_s, bus_too_slow(outcome.taken), 0.02 * bus_too_slow(2000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ten_minutes_of_drift_and_jitter_give_no_gap),
        cmocka_unit_test(a_backlog_is_no_loss),
        cmocka_unit_test(a_loss_follows_the_transfers_that_were_in_flight),
        cmocka_unit_test(a_loss_just_before_the_stream_stalls_is_marked_too),
        cmocka_unit_test(a_loss_that_the_driver_reports_is_not_found_again),
        cmocka_unit_test(losses_close_together_are_told_apart_on_a_loaded_host),
        cmocka_unit_test(a_bus_that_is_too_slow_has_its_small_losses_added_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
