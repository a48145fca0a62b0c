/* cabc tag on a serial port: the emulator's, which resets as a board does, and that of a tag with
 * the first release's firmware. */
#include "support/program.h"

#include "base/clock.h"

#include <poll.h>
#include <pty.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Ten packets a second, in a narrow channel so that seconds of it cost little. */
#define NARROW "--set wifi.bandwidth_mhz=5"
#define SPARSE NARROW " --length 400 --phy-rate 6 --set source.gap_us=50000"

static void every_send_is_delivered_though_each_opening_resets_the_tag(void **state)
{
    (void)state;
    const struct job tag =
        start_shell("exec cabc-tagsim " SPARSE " --duration 100 --mode uart --pty tty "
                    "--save-switch tag.i8");
    wait_until("test -e tty");
    for (int i = 0; i < 3; i++) {
        assert_string_equal(run_ok("cabc tag --port tty --send same")->err, "");
    }
    kill(tag.pid, SIGINT);
    assert_int_equal(finish_job(tag)->exit_code, 0);
    const json_t *messages = json_lines(
        run_ok("cabc synth " SPARSE " --duration $(($(stat -c %%s tag.i8) / 5000))e-3 --switch "
               "tag.i8 -o - | cabc rx - --format cf32 " NARROW " --json -")
            ->out,
        "tag");
    assert_int_equal(json_array_size(messages), 3);
    for (size_t i = 0; i < 3; i++) {
        assert_string_equal(text_at(json_array_get(messages, i), "data"), "73616d65");
        assert_int_equal(number_at(json_array_get(messages, i), "seq"), (1 + i * 40503) % 65536);
    }
}

static void a_port_is_waited_for_and_a_message_without_packets_is_reported(void **state)
{
    (void)state;
    const struct job client =
        start_shell("exec cabc tag --port late --mode uart --interval 0 --send stuck");
    const struct job tag = start_shell("sleep 0.2; exec cabc-tagsim --pty late");
    const struct run *run = finish_job(client);
    kill(tag.pid, SIGINT);
    finish_job(tag);
    assert_int_equal(run->exit_code, 0);
    assert_contains(run->err, "still queued, for want of packets");
}

static const char *old_firmware_reply(const char *line)
{
    if (strstr(line, "interval_ms") != NULL) {
        return "error unknown key\r\n";
    }
    if (strncmp(line, "send ", 5) == 0) {
        return "ok\r\n";
    }
    return strcmp(line, "get") == 0 || strncmp(line, "set ", 4) == 0
               ? "ok id=1 mode=uart spreading=1 repeats=1 prbs_length=32 chip_ns=4000 "
                 "delay_trim_ns=0 clock_trim_ppm=0 message=68656c6c6f\r\n"
               : "error unknown command\r\n";
}

/* Answers as that firmware does, until cabc tag closes the port. `quiet_s` is how long it stayed
 * after its last line. */
static const struct run *talk_to_old_firmware(const char *flags, double *quiet_s)
{
    int master = -1;
    int slave = -1;
    require(openpty(&master, &slave, NULL, NULL, NULL) == 0);
    char path[64];
    snprintf(path, sizeof path, "%s", ttyname(slave));
    close(slave);
    const struct job job = start_shell("exec cabc tag --port %s %s", path, flags);
    char line[256] = "";
    double last_s = 0;
    const double deadline_s = cabc_now_s() + 60;
    for (char c = 0; cabc_now_s() < deadline_s;) {
        const size_t length = strlen(line);
        if (read(master, &c, 1) != 1) {
            if (last_s > 0) {
                break;
            }
            poll(NULL, 0, 10);
        } else if (c != '\n') {
            snprintf(line + length, sizeof line - length, "%c", c);
        } else if (length > 0) {
            const char *reply = old_firmware_reply(line);
            last_s = cabc_now_s();
            require(write(master, reply, strlen(reply)) > 0);
            line[0] = '\0';
        }
    }
    *quiet_s = cabc_now_s() - last_s;
    close(master);
    return finish_job(job);
}

static void old_firmware_is_given_time_to_send_and_is_not_told_an_interval(void **state)
{
    (void)state;
    double quiet_s = 0;
    assert_int_equal(talk_to_old_firmware("--id 1 --interval 0 --send same", &quiet_s)->exit_code,
                     0);
    assert_true(quiet_s >= 2);
    assert_refused(talk_to_old_firmware("--interval 2", &quiet_s), 1, "`make flash` updates it");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_send_is_delivered_though_each_opening_resets_the_tag),
        cmocka_unit_test(a_port_is_waited_for_and_a_message_without_packets_is_reported),
        cmocka_unit_test(old_firmware_is_given_time_to_send_and_is_not_told_an_interval),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
