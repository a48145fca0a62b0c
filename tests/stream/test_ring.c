/* The ring between two threads. */
#include "support/testing.h"

#include "base/clock.h"
#include "base/draws.h"
#include "stream/ring.h"

#include <pthread.h>
#include <string.h>

enum {
    RECORDS = 100000,
    MOST_RECORD_BYTES = 255,
};

static void a_write_across_the_end_is_read_in_one_piece(void **state)
{
    (void)state;
    struct cabc_ring *ring = cabc_ring_create(1, NULL);
    const size_t size = cabc_ring_size(ring);
    assert_null(cabc_ring_peek(ring));
    cabc_ring_commit(ring, size - 3);
    assert_null(cabc_ring_reserve(ring, 4));
    cabc_ring_release(ring, size - 3);
    memcpy(cabc_ring_reserve(ring, size), "across", 7);
    cabc_ring_commit(ring, 7);
    assert_string_equal(cabc_ring_peek(ring), "across");
    cabc_ring_release(ring, 3);
    assert_string_equal(cabc_ring_peek(ring), "oss");
    assert_int_equal(cabc_ring_used(ring), 4);
    cabc_ring_destroy(ring);
}

/* A record is its own length, that many times. */
static void *write_records(void *ring)
{
    struct cabc_draws draws = {1};
    for (size_t i = 0; i < RECORDS; i++) {
        const size_t bytes = 1 + cabc_draw_bits(&draws) % MOST_RECORD_BYTES;
        memset(cabc_ring_await_room(ring, bytes), (int)bytes, bytes);
        cabc_ring_commit(ring, bytes);
        if (i % 7 == 0) {
            cabc_ring_notify(ring);
        }
    }
    cabc_ring_close(ring);
    return NULL;
}

/* The timeout is beyond that of the test run, so a lost wake-up fails it. */
static void every_record_arrives_in_order_and_no_wake_up_is_lost(void **state)
{
    (void)state;
    struct cabc_ring *ring = cabc_ring_create(1, NULL);
    struct cabc_draws draws = {1};
    size_t records = 0;
    pthread_t writer;
    require(pthread_create(&writer, NULL, write_records, ring) == 0);
    while (cabc_ring_await_data(ring, 1e4)) {
        for (const uint8_t *record; (record = cabc_ring_peek(ring)) != NULL; records++) {
            const size_t bytes = 1 + cabc_draw_bits(&draws) % MOST_RECORD_BYTES;
            require(record[0] == bytes && record[bytes - 1] == bytes);
            cabc_ring_release(ring, bytes);
        }
    }
    pthread_join(writer, NULL);
    assert_int_equal(records, RECORDS);
    cabc_ring_destroy(ring);
}

static void an_idle_reader_sleeps_out_its_timeout(void **state)
{
    (void)state;
    struct cabc_ring *ring = cabc_ring_create(1, NULL);
    const double before_s = cabc_now_s();
    assert_true(cabc_ring_await_data(ring, 0.05));
    assert_true(cabc_now_s() - before_s >= 0.049);
    cabc_ring_close(ring);
    assert_false(cabc_ring_await_data(ring, 1e4));
    cabc_ring_destroy(ring);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_write_across_the_end_is_read_in_one_piece),
        cmocka_unit_test(every_record_arrives_in_order_and_no_wake_up_is_lost),
        cmocka_unit_test(an_idle_reader_sleeps_out_its_timeout),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
