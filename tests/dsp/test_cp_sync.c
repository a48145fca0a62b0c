/* The cyclic-prefix synchroniser, on Gaussian symbols with a prefix, which is what OFDM looks like.
 */
#include "support/air.h"

#include "base/numeric.h"
#include "dsp/cp_sync.h"

#include <string.h>

enum {
    SYMBOLS = 200,
    MOST_SAMPLES = (SYMBOLS + 3) * 150
};

static float complex air[MOST_SAMPLES];

static struct cabc_cp_estimate measure(size_t size, size_t prefix, size_t delay, double cfo_rad,
                                       double snr_db, float complex dc)
{
    const size_t period = size + prefix;
    memset(air, 0, sizeof air);
    add_noise(air, MOST_SAMPLES, 1, delay + 1);
    for (size_t start = delay; start + period <= MOST_SAMPLES; start += period) {
        memcpy(air + start, air + start + size, prefix * sizeof *air);
    }
    for (size_t i = 0; i < MOST_SAMPLES; i++) {
        air[i] = air[i] * (float complex)cexp(I * cfo_rad * (double)i) + dc;
    }
    add_noise(air, MOST_SAMPLES, cabc_from_db(-snr_db), 999);
    struct cabc_cp_sync *sync = cabc_cp_sync_create(size, prefix, 1, NULL);
    const float complex *antennas[] = {air};
    const struct cabc_cp_estimate estimate = cabc_cp_sync_measure(sync, antennas, period, SYMBOLS);
    cabc_cp_sync_destroy(sync);
    return estimate;
}

static void timing_offset_and_coherence_come_from_the_prefix_alone(void **state)
{
    (void)state;
    static const size_t shapes[][2] = {{64, 16}, {64, 8}, {128, 11}};
    for (size_t i = 0; i < CABC_COUNT_OF(shapes); i++) {
        const size_t period = shapes[i][0] + shapes[i][1];
        for (size_t delay = 0; delay < period; delay += 23) {
            const struct cabc_cp_estimate found =
                measure(shapes[i][0], shapes[i][1], delay, -0.02, 0, 4);
            assert_near(remainder(found.offset_samples - (double)delay, (double)period), 0, 1.2);
            assert_near(found.cfo_rad, -0.02, 0.002);
            assert_near(found.coherence, 0.5, 0.08);
        }
    }
}

static void noise_and_dc_have_no_coherence(void **state)
{
    (void)state;
    assert_between(measure(64, 16, 0, 0, -40, 300).coherence, 0, 0.06);
}

static void drift_is_the_slope_of_the_offsets(void **state)
{
    (void)state;
    struct cabc_cp_sync *sync = cabc_cp_sync_create(64, 16, 1, NULL);
    cabc_cp_sync_follow(sync, 0, 1);
    cabc_cp_sync_follow(sync, 1e4, 3.5f);
    assert_true(isinf(cabc_cp_sync_drift(sync).standard_error));
    cabc_cp_sync_follow(sync, 2e4, 5);
    assert_near(cabc_cp_sync_drift(sync).slope, 2e-4, 1e-9);
    assert_near(cabc_cp_sync_drift(sync).standard_error, sqrt(1.0 / 6 / 2e8), 1e-9);
    cabc_cp_sync_destroy(sync);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(timing_offset_and_coherence_come_from_the_prefix_alone),
        cmocka_unit_test(noise_and_dc_have_no_coherence),
        cmocka_unit_test(drift_is_the_slope_of_the_offsets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
