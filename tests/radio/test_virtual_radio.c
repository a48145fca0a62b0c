/* Drives the virtual radio through SoapySDR in each way that spoils a real one. It must show, or
 * its silence in the other tests would mean nothing. */
#include "support/program.h"

#include "base/clock.h"
#include "radio/soapy.h"

#include <SoapySDR/Formats.h>
#include <SoapySDR/Logger.h>
#include <SoapySDR/Modules.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

enum {
    HACKRF_MTU = 131072,
    TIMEOUT_US = 1000,
};

static SoapySDRDevice *device;
static SoapySDRStream *stream;
static float samples[2][2 * HACKRF_MTU];
static char complaints[2048];

static void take_complaint(const char *line)
{
    const size_t used = strlen(complaints);
    snprintf(complaints + used, sizeof complaints - used, "%s\n", line);
}

static int load_module(void **state)
{
    (void)state;
    setenv("SOAPY_SDR_ROOT", scratch_path("no-modules"), 1);
    unsetenv("SOAPY_SDR_PLUGIN_PATH");
    const char *build = getenv("CABC_BUILD");
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/modules/libcabcsim.so", build != NULL ? build : "build");
    char *failure = SoapySDR_loadModule(path);
    const bool loaded = failure[0] == '\0';
    SoapySDR_free(failure);
    cabc_soapy_log_to(take_complaint);
    return loaded ? 0 : 1;
}

static void close_radio(void)
{
    if (device != NULL) {
        SoapySDRDevice_closeStream(device, stream);
        SoapySDRDevice_unmake(device);
        device = NULL;
    }
}

static int tear_down(void **state)
{
    (void)state;
    close_radio();
    return 0;
}

/* Sets the radio up rightly, and does not start it. */
static void open_radio(const char *model_and_more, int direction, size_t channels)
{
    close_radio();
    char arguments[PATH_MAX];
    snprintf(arguments, sizeof arguments, "driver=cabcsim,air=%s,model=%s",
             scratch_path("air.cf32"), model_and_more);
    device = SoapySDRDevice_makeStrArgs(arguments);
    require(device != NULL);
    SoapySDRDevice_setBandwidth(device, direction, 0, 20e6);
    stream = SoapySDRDevice_setupStream(device, direction, SOAPY_SDR_CF32, (size_t[]){0, 1},
                                        channels, NULL);
    require(stream != NULL);
    complaints[0] = '\0';
}

static void start(void)
{
    assert_int_equal(SoapySDRDevice_activateStream(device, stream, 0, 0, 0), 0);
}

static int read_samples(size_t count, int flags)
{
    long long time_ns = 0;
    return SoapySDRDevice_readStream(device, stream, (void *[]){samples[0], samples[1]}, count,
                                     &flags, &time_ns, TIMEOUT_US);
}

static void write_last_samples(size_t count)
{
    int flags = SOAPY_SDR_END_BURST;
    assert_int_equal(SoapySDRDevice_writeStream(device, stream, (const void *[]){samples[0]}, count,
                                                &flags, 0, TIMEOUT_US),
                     count);
    assert_int_equal(flags, 0);
}

static void a_hackrf_complains_of_each_wrong_read_and_of_no_right_one(void **state)
{
    (void)state;
    open_radio("hackrf,paced=0", SOAPY_SDR_RX, 1);
    start();
    assert_int_equal(read_samples(HACKRF_MTU, 0), HACKRF_MTU);
    assert_string_equal(complaints, "");
    read_samples(4096, 0);
    assert_contains(complaints, "other than one MTU");
    read_samples(HACKRF_MTU, SOAPY_SDR_HAS_TIME);
    assert_contains(complaints, "flags were left over");
    close_radio();
    assert_contains(complaints, "without being deactivated");
}

static void a_hackrf_complains_of_settings_made_in_the_wrong_order(void **state)
{
    (void)state;
    open_radio("hackrf,paced=0", SOAPY_SDR_RX, 1);
    SoapySDRDevice_setSampleRate(device, SOAPY_SDR_RX, 0, 20e6);
    SoapySDRDevice_setGainElement(device, SOAPY_SDR_RX, 0, "AMP", 14);
    start();
    read_samples(HACKRF_MTU, 0);
    assert_near(SoapySDRDevice_getBandwidth(device, SOAPY_SDR_RX, 0), 15e6, 1);
    assert_contains(complaints, "filter cuts into the channel");
    assert_near(SoapySDRDevice_getGainElement(device, SOAPY_SDR_RX, 0, "AMP"), 14, 0);
    assert_contains(complaints, "never reached the hardware");
}

static void a_hackrf_has_a_dc_spike_no_clock_and_no_true_offset_tuning(void **state)
{
    (void)state;
    open_radio("hackrf,paced=0,source.gap_us=1e4", SOAPY_SDR_RX, 1);
    SoapySDRKwargs tuning = SoapySDRKwargs_fromString("OFFSET=5e6");
    SoapySDRDevice_setFrequency(device, SOAPY_SDR_RX, 0, 2437e6, &tuning);
    SoapySDRKwargs_clear(&tuning);
    assert_near(SoapySDRDevice_getFrequency(device, SOAPY_SDR_RX, 0), 2442e6, 1);
    assert_int_equal(SoapySDRDevice_activateStream(device, stream, SOAPY_SDR_HAS_TIME, 0, 0),
                     SOAPY_SDR_NOT_SUPPORTED);
    start();
    read_samples(HACKRF_MTU, 0);
    const float *last = &samples[0][2 * HACKRF_MTU - 2];
    assert_true(last[0] * last[0] + last[1] * last[1] > 1e-3);
}

static void a_hackrf_wraps_floats_and_drops_a_partial_buffer(void **state)
{
    (void)state;
    open_radio("hackrf", SOAPY_SDR_TX, 1);
    start();
    samples[0][0] = 1.5f;
    write_last_samples(HACKRF_MTU);
    write_last_samples(1000);
    cabc_sleep_until(cabc_now_s() + 0.02);
    SoapySDRDevice_deactivateStream(device, stream, 0, 0);
    close_radio();
    assert_contains(complaints, "still unsent");
    size_t size = 0;
    float *air = read_whole_file(scratch_path("air.cf32"), &size);
    assert_int_equal(size, sizeof samples[0]);
    assert_near(air[0], -0.5, 0.02);
    free(air);
}

static void a_hackrf_does_not_drain_when_it_is_stopped(void **state)
{
    (void)state;
    open_radio("hackrf", SOAPY_SDR_TX, 1);
    SoapySDRDevice_setSampleRate(device, SOAPY_SDR_TX, 0, 1e3); /* a buffer takes two minutes */
    start();
    write_last_samples(HACKRF_MTU);
    SoapySDRDevice_deactivateStream(device, stream, 0, 0);
    assert_contains(complaints, "still unsent");
}

static void a_drivers_overflow_marks_are_dropped_and_its_warnings_kept(void **state)
{
    (void)state;
    complaints[0] = '\0';
    SoapySDR_log(SOAPY_SDR_SSI, "O");
    SoapySDR_log(SOAPY_SDR_WARNING, "warm");
    assert_string_equal(complaints, "warm\n");
}

static void two_usrp_channels_need_a_timed_start_and_wait_for_it(void **state)
{
    (void)state;
    open_radio("b210,paced=0", SOAPY_SDR_RX, 2);
    start();
    assert_int_equal(read_samples(2040, 0), SOAPY_SDR_STREAM_ERROR);
    assert_contains(complaints, "timed start");
    SoapySDRDevice_activateStream(device, stream, SOAPY_SDR_HAS_TIME, (long long)3600e9, 0);
    assert_int_equal(read_samples(2040, 0), SOAPY_SDR_TIMEOUT);
}

static double tuned_with_offset(const char *offset)
{
    SoapySDRKwargs tuning = SoapySDRKwargs_fromString(offset);
    SoapySDRDevice_setSampleRate(device, SOAPY_SDR_RX, 0, 20e6);
    SoapySDRDevice_setFrequency(device, SOAPY_SDR_RX, 0, 2437e6, &tuning);
    SoapySDRKwargs_clear(&tuning);
    return SoapySDRDevice_getFrequency(device, SOAPY_SDR_RX, 0);
}

static void a_b210s_master_clock_limits_its_offset_and_its_channels(void **state)
{
    (void)state;
    open_radio("b210,paced=0", SOAPY_SDR_RX, 1);
    assert_near(tuned_with_offset("OFFSET=11e6"), 2457e6, 1);
    assert_near(SoapySDRDevice_getMasterClockRate(device), 20e6, 0);
    assert_near(tuned_with_offset("OFFSET=5e6"), 2437e6, 1);
    start();
    read_samples(2040, 0);
    assert_contains(complaints, "past the master clock's band");
    SoapySDRDevice_setSampleRate(device, SOAPY_SDR_RX, 0, 5e6);
    assert_near(SoapySDRDevice_getMasterClockRate(device), 40e6, 0);

    open_radio("b210,master_clock_rate=40e6", SOAPY_SDR_RX, 1);
    assert_near(tuned_with_offset("OFFSET=11e6"), 2437e6, 1);
    close_radio();
    assert_refused(
        run_shell("cabc rx --device driver=cabcsim,model=b210,master_clock_rate=40e6 --channels 2"),
        1, "30.72 MHz");
}

static void a_timed_start_in_the_past_is_a_stream_error(void **state)
{
    (void)state;
    open_radio("b210,paced=0", SOAPY_SDR_RX, 2);
    SoapySDRDevice_activateStream(device, stream, SOAPY_SDR_HAS_TIME, 0, 0);
    assert_int_equal(read_samples(2040, 0), SOAPY_SDR_STREAM_ERROR);
}

static void a_radio_with_agc_complains_until_it_is_off(void **state)
{
    (void)state;
    open_radio("bladerf,paced=0", SOAPY_SDR_RX, 1);
    start();
    read_samples(4096, 0);
    assert_contains(complaints, "the AGC is on");
}

static void a_late_host_overflows_a_b210_unless_its_queue_is_raised(void **state)
{
    (void)state;
    static const char *const radios[] = {"b210", "b210,num_recv_frames=1e7"};
    for (size_t i = 0; i < 2; i++) {
        open_radio(radios[i], SOAPY_SDR_RX, 1);
        start();
        cabc_sleep_until(cabc_now_s() + 0.002);
        assert_int_equal(read_samples(2040, 0), i == 0 ? SOAPY_SDR_OVERFLOW : 2040);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_hackrf_complains_of_each_wrong_read_and_of_no_right_one),
        cmocka_unit_test(a_hackrf_complains_of_settings_made_in_the_wrong_order),
        cmocka_unit_test(a_hackrf_has_a_dc_spike_no_clock_and_no_true_offset_tuning),
        cmocka_unit_test(a_hackrf_wraps_floats_and_drops_a_partial_buffer),
        cmocka_unit_test(a_hackrf_does_not_drain_when_it_is_stopped),
        cmocka_unit_test(a_drivers_overflow_marks_are_dropped_and_its_warnings_kept),
        cmocka_unit_test(two_usrp_channels_need_a_timed_start_and_wait_for_it),
        cmocka_unit_test(a_b210s_master_clock_limits_its_offset_and_its_channels),
        cmocka_unit_test(a_timed_start_in_the_past_is_a_stream_error),
        cmocka_unit_test(a_radio_with_agc_complains_until_it_is_off),
        cmocka_unit_test(a_late_host_overflows_a_b210_unless_its_queue_is_raised),
    };
    return cmocka_run_group_tests(tests, load_module, tear_down);
}
