/* From the serial port, through the real firmware and a channel, to cabc rx. */
#include "support/program.h"

#include <math.h>
#include <signal.h>
#include <string.h>

#define AMBIENT "--source $SHARED/captures/wifi/ambient_long_packets.cs16 --passes 20"
#define SPACED "--packets 300 --length 700 --phy-rate 12 --set source.gap_us=200"
#define OWN "--packets 150 --phy-rate 12"

/* Runs the firmware on a source, and returns the messages that rx hears through a channel. */
static json_t *through_air(const char *source, const char *tag, const char *receiver)
{
    /* The paper's waveforms have no error correction to carry them through a deep fade. */
    const int paths = strstr(source, "--waveform") != NULL ? 1 : 4;
    const struct run *run = run_ok("cabc-tagsim %s %s --save-switch tag.i8 && cabc synth %s "
                                   "--switch tag.i8 --tag-level -20 --paths %d -o - | "
                                   "cabc rx - --format cf32 %s --json -",
                                   source, tag, source, paths, receiver);
    return json_lines(run->out, "tag");
}

/* The first and the last number heard bound those that were sent. */
static void assert_all_say(const json_t *messages, const char *hex, size_t least)
{
    const size_t count = json_array_size(messages);
    assert_true(count >= least);
    for (size_t i = 0; i < count; i++) {
        assert_string_equal(text_at(json_array_get(messages, i), "data"), hex);
    }
    assert_true((double)count >=
                0.95 * (1 + number_at(json_array_get(messages, count - 1), "seq")));
}

static void a_message_set_over_the_serial_port_reaches_the_receiver(void **state)
{
    (void)state;
    const struct job tag = start_shell("exec cabc-tagsim --pty tty --eeprom eeprom");
    wait_until("test -e tty");
    assert_contains(run_ok("cabc tag --port tty --id 7 --message 'Hi \"there\"'")->out,
                    "message = \"Hi \\\"there\\\"\";");
    assert_contains(
        run_ok("cabc tag --port tty > read.cfg && cabc config -c read.cfg --given")->out,
        "id = 7;");
    assert_refused(run_shell("cabc tag --port tty --send x > /dev/null"), 1, "not in uart mode");
    kill(tag.pid, SIGINT);
    assert_int_equal(finish_job(tag)->exit_code, 0);

    const char *hex = "48692022746865726522";
    const json_t *messages = through_air(OWN, "--eeprom eeprom", "");
    assert_all_say(messages, hex, 25);
    assert_int_equal(number_at(json_array_get(messages, 0), "id"), 7);
    shared_path("captures/wifi/ambient_long_packets.cs16");
    assert_all_say(through_air(AMBIENT, "--eeprom eeprom", ""), hex, 30);
}

static void the_firmware_sends_the_messages_of_the_hosts_model_in_the_same_packets(void **state)
{
    (void)state;
    const json_t *real = through_air(SPACED, "--message same", "");
    const json_t *model =
        json_lines(run_ok("cabc synth " SPACED
                          " --message same --paths 4 -o - | cabc rx - --format cf32 --json -")
                       ->out,
                   "tag");
    assert_true(json_array_size(real) > 50);
    assert_int_equal(json_array_size(real), json_array_size(model));
    for (size_t i = 0; i < json_array_size(real); i++) {
        assert_near(number_at(json_array_get(real, i), "sample"),
                    number_at(json_array_get(model, i), "sample"), 4);
    }
}

static void the_tag_uses_nearly_all_of_real_traffic(void **state)
{
    (void)state;
    shared_path("captures/wifi/ambient_long_packets.cs16");
    const char *note = run_ok("cabc-tagsim " AMBIENT " --save-switch tag.i8")->err;
    assert_contains(note, " of 1140 packets, ");
    assert_between(strtod(strstr(note, ", ") + 2, NULL), 95, 100);
}

static void long_messages_deliver_80_kbit_per_second_of_airtime(void **state)
{
    (void)state;
    const double airtime_s = 100 * 2024e-6;
    const char *source = "--packets 100 --length 1500 --phy-rate 6";
    const json_t *stored =
        through_air(source, "--repeats 0 --message 'thirty-two bytes, all of them so'", "");
    assert_true(256 * (double)json_array_size(stored) / airtime_s >= 80e3);
    assert_true(256 * (double)json_array_size(through_air(source, "--repeats 0 --mode prbs", "")) /
                    airtime_s >=
                80e3);
}

static void a_sloppy_tag_is_heard_measured_and_trimmed(void **state)
{
    (void)state;
    const json_t *messages = through_air(OWN, "--delay 1.2 --jitter 0.25 --ppm -5000", "");
    assert_all_say(messages, "68656c6c6f", 35);
    const json_t *last = json_array_get(messages, json_array_size(messages) - 1);
    assert_near(number_at(last, "delay_us"), 1.2, 0.2);
    assert_near(number_at(last, "clock_ppm"), -5000, 100);

    char trimmed[160];
    snprintf(trimmed, sizeof trimmed, "--delay 1.2 --ppm -5000 --delay-trim %g --clock-trim %g",
             number_at(last, "delay_us"), number_at(last, "clock_ppm"));
    messages = through_air(OWN, trimmed, "");
    last = json_array_get(messages, json_array_size(messages) - 1);
    assert_near(number_at(last, "delay_us"), 0, 0.2);
    assert_near(number_at(last, "clock_ppm"), 0, 100);
}

/* 1.25 V of 5 V is a quarter of the converter's range. */
static void the_sensor_is_read(void **state)
{
    (void)state;
    const json_t *messages = through_air(OWN, "--mode adc --set channel.tag_sensor_v=1.25", "");
    assert_near((double)strtol(text_at(json_array_get(messages, 5), "data"), NULL, 16), 255.5, 0.5);
}

static void every_spreading_factor_and_waveform_is_served(void **state)
{
    (void)state;
    const char *long_packets = "--packets 50 --length 3000 --phy-rate 6";
    assert_all_say(through_air(long_packets, "--message hi --spreading 16 --repeats 0",
                               "--set tag.spreading=16"),
                   "6869", 5);
    assert_all_say(
        through_air("--set wifi.bandwidth_mhz=5 --packets 60", "", "--set wifi.bandwidth_mhz=5"),
        "68656c6c6f", 5);
    assert_all_say(through_air("--waveform carrier --packets 40", "", "--waveform carrier"),
                   "68656c6c6f", 5);
    assert_all_say(through_air("--waveform ofdm --packets 80", "", "--waveform ofdm"), "68656c6c6f",
                   5);
}

static void the_vcd_shows_the_first_chip_12_us_after_the_detector(void **state)
{
    (void)state;
    const struct run *run =
        run_ok("cabc-tagsim --packets 1 --vcd - | awk '/^#/ { t = substr($0, 2) } "
               "$0 == \"1d\" { rise = t } $0 == \"0s\" && !n++ { print t - rise }'");
    assert_string_equal(run->out, "12000\n");
}

static void what_cannot_work_is_refused(void **state)
{
    (void)state;
    assert_refused(run_shell("cabc tag"), 2, "--port");
    assert_refused(run_shell("cabc tag --port absent"), 1, "absent: No such file");
    assert_refused(run_shell("cabc tag --port /dev/null"), 1, "not a serial port");
    assert_refused(run_shell("cabc-tagsim --message hi"), 2, "--save-switch");
    assert_refused(run_shell("cabc-tagsim --firmware $REPO/Makefile --save-switch x"), 1,
                   "not an ELF");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_message_set_over_the_serial_port_reaches_the_receiver),
        cmocka_unit_test(the_firmware_sends_the_messages_of_the_hosts_model_in_the_same_packets),
        cmocka_unit_test(the_tag_uses_nearly_all_of_real_traffic),
        cmocka_unit_test(long_messages_deliver_80_kbit_per_second_of_airtime),
        cmocka_unit_test(a_sloppy_tag_is_heard_measured_and_trimmed),
        cmocka_unit_test(the_sensor_is_read),
        cmocka_unit_test(every_spreading_factor_and_waveform_is_served),
        cmocka_unit_test(the_vcd_shows_the_first_chip_12_us_after_the_detector),
        cmocka_unit_test(what_cannot_work_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
