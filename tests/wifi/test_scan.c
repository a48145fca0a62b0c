/* The search for preambles alone, on short training fields that barely show. */
#include "support/air.h"

#include "base/numeric.h"
#include "wifi/sync/scan.h"
#include "wifi/sync/sync.h"

enum {
    ANTENNAS = 4,
    SPACING = 3001,
    FIELDS = 400,
    COUNT = FIELDS * SPACING,
    LIMIT = COUNT - 2 * WIFI_SCAN_LOOKAHEAD,
    MOST_CANDIDATES = 10 * FIELDS,
};

static size_t scan(const struct cabc_history *history, int64_t step,
                   struct cabc_wifi_candidate *found)
{
    static struct cabc_wifi_scanner scanner;
    size_t count = 0;
    int64_t position = 0;
    cabc_wifi_scanner_init(&scanner, ANTENNAS, cabc_simd_best());
    for (int64_t end = 0; end < LIMIT;) {
        end = CABC_MIN(end + step, LIMIT);
        while (cabc_wifi_scan(&scanner, history, &position, end, &found[count])) {
            require(++count < MOST_CANDIDATES);
        }
    }
    return count;
}

/* The last antenna is 20 dB down, and so has false alarms that the sum of all does not. */
static void the_candidates_do_not_depend_on_how_far_the_search_may_go(void **state)
{
    (void)state;
    static float complex samples[ANTENNAS][COUNT];
    static struct cabc_wifi_candidate found[2][MOST_CANDIDATES];
    struct cabc_history history = {.antennas = ANTENNAS, .end = COUNT};
    for (size_t m = 0; m < ANTENNAS; m++) {
        for (size_t i = 0; i < COUNT; i++) {
            const size_t place = i % SCAN_BLOCK;
            const float phase_rad = 0.05f * (float)(i % SPACING) + (float)(place * place);
            samples[m][i] = i % SPACING / SYNC_STF_SAMPLES == 6 ? 0.4f * cabc_phasor(phase_rad) : 0;
        }
        add_noise(samples[m], COUNT, 1, 1 + m);
        for (size_t i = 0; i < COUNT && m == ANTENNAS - 1; i++) {
            samples[m][i] /= 10;
        }
        history.samples[m] = samples[m];
    }
    const size_t count = scan(&history, LIMIT, found[0]);
    assert_in_range(count, FIELDS / 2, MOST_CANDIDATES);
    assert_int_equal(scan(&history, 100, found[1]), count);
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(found[0][i].start, found[1][i].start);
        assert_near(found[0][i].cfo_rad, found[1][i].cfo_rad, 1e-6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_candidates_do_not_depend_on_how_far_the_search_may_go),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
