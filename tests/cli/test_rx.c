/* cabc rx and cabc synth as a user runs them. */
#include "support/program.h"

#include "base/numeric.h"

#include <signal.h>
#include <string.h>

static void a_file_a_pipe_and_the_virtual_radio_give_the_same_events(void **state)
{
    (void)state;
    const char *const air = "--set channel.paths=4 --set channel.cfo_hz=50k --set seed=5";
    run_ok("cabc synth -o air.cs16 --packets 60 %s", air);
    const char *file = run_ok("cabc rx air.cs16 --duration 0.03" EVENTS)->out;
    assert_int_equal(json_array_size(json_lines(file, "frame")), 39);
    assert_true(json_array_size(json_lines(file, "tag")) >= 10);
    assert_string_equal(
        run_ok(
            "dd if=air.cs16 bs=4001 count=700 status=none >part; dd if=part bs=4001 status=none |"
            " { cabc rx - --format cs16 --duration 0.03 --json -; cat >/dev/null; } | "
            "grep -v '\"summary\"'")
            ->out,
        file);
    assert_string_equal(
        run_ok("cabc rx --device driver=cabcsim --duration 0.03 %s" EVENTS, air)->out, file);
}

static void the_contracts_fields_and_values_are_there(void **state)
{
    (void)state;
    const char *out =
        run_ok("cabc synth -o air.cf32 --packets 12 --length 700 --phy-rate mcs0 --message hi "
               "--cfo -35k --snr 25 --tag-level -18 --set tag.id=9 && cabc rx air.cf32 --json -")
            ->out;
    const json_t *frame = json_array_get(json_lines(out, "frame"), 0);
    assert_near(number_at(frame, "sample"), 400, 2);
    assert_string_equal(text_at(frame, "format"), "ht");
    assert_near(number_at(frame, "rate_mbps"), 6.5, 0);
    assert_true(json_is_true(json_object_get(frame, "fcs_ok")));
    assert_near(number_at(frame, "snr_db"), 25, 1);
    assert_near(number_at(frame, "cfo_hz"), -35e3, 1e3);
    assert_int_equal(strspn(text_at(frame, "data"), "0123456789abcdef"), 2 * 700);

    const json_t *messages = json_lines(out, "tag");
    for (size_t i = 0; i < json_array_size(messages); i++) {
        const json_t *message = json_array_get(messages, i);
        assert_int_equal(number_at(message, "id"), 9);
        assert_int_equal(number_at(message, "seq"), i);
        assert_near(number_at(message, "level_db"), -18, 1);
        assert_string_equal(text_at(message, "data"), "6869");
    }
    const json_t *summary = json_summary(out);
    assert_int_equal(number_at(summary, "frames"), 12);
    assert_int_equal(number_at(summary, "frames_bad"), 0);
    assert_int_equal(number_at(summary, "samples_lost"), 0);
    assert_true(json_array_size(messages) >= 5);
    assert_int_equal(number_at(summary, "tag_messages"), json_array_size(messages));
}

static void bytes_from_the_air_stay_text(void **state)
{
    (void)state;
    run_ok("cabc synth -o air.cs16 --packets 9 --message $'\\e[2J\"\\\\\\xff'");
    const json_t *message =
        json_array_get(json_lines(run_ok("cabc rx air.cs16 --json -")->out, "tag"), 0);
    assert_string_equal(text_at(message, "data"), "1b5b324a225cff");
    const char *lines = run_ok("cabc rx air.cs16")->out;
    assert_contains(lines, "\"\\x1b[2J\\\"\\\\\\xff\"");
    for (const char *c = lines; *c != '\0'; c++) {
        assert_true(*c == '\n' || (*c >= ' ' && *c <= '~'));
    }
}

static void each_mistake_gets_one_line_and_its_exit_code(void **state)
{
    (void)state;
    static const struct {
        const char *command;
        int exit_code;
        const char *phrase;
    } cases[] = {
        {"cabc rx absent.cs16", 1, "No such file"},
        {": >empty.cs16; cabc rx empty.cs16", 1, "empty"},
        {"cabc rx - --format cs16 </dev/null", 1, "empty"},
        {"mkdir -p folder.cs16; cabc rx folder.cs16", 1, "folder.cs16"},
        {"cabc rx --device driver=absent", 1, "absent"},
        {"cabc rx a.cs16 --colour", 2, "--colour"},
        {"cabc rx a.cs16 --rate", 2, "--rate"},
        {"cabc rx a.cs16 --rate fast", 2, "fast"},
        {"cabc rx a.cs16 --detector best", 2, "best"},
        {"cabc rx a.cs16 --detector zf", 2, "antenna"},
        {"cabc rx a.cs16 --device driver=cabcsim", 2, "not both"},
        {"cabc rx a.cs16 -c absent.cfg", 2, "absent.cfg"},
        {"cabc rx a.cs16 --json absent/out", 1, "absent/out"},
        {"cabc receive", 2, "receive"},
        {"cabc synth", 2, "-o"},
        {"cabc synth -o b.cs16 --phy-rate 13", 2, "13"},
        {"cabc synth -o b.cs16 --no-tag --message hi", 2, "--no-tag"},
        {"cabc synth -o b.cs16 --message 'thirty-three bytes are too many..'", 2, "32"},
    };
    run_ok("cabc synth -o a.cs16 --packets 1");
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_refused(run_shell("%s", cases[i].command), cases[i].exit_code, cases[i].phrase);
    }
}

static void every_command_has_help_and_takes_a_configuration(void **state)
{
    (void)state;
    static const char *const commands[] = {"cabc rx",     "cabc synth", "cabc tx",
                                           "cabc ber",    "cabc tag",   "cabc devices",
                                           "cabc config", "cabc-tagsim"};
    for (size_t i = 0; i < CABC_COUNT_OF(commands); i++) {
        assert_contains(run_ok("%s --help", commands[i])->out, "--set KEY=VALUE");
        assert_refused(run_shell("%s -c $REPO/conf/demo.cfg --set tag.idd=1", commands[i]), 2,
                       "tag.id");
    }
}

static void assert_interrupt_flushes(const char *input)
{
    run_ok("rm -f out.json");
    const struct job job = start_shell("exec cabc rx %s --json out.json", input);
    wait_until("grep -qs '\"tag\"' out.json");
    kill(job.pid, SIGINT);
    const struct run *run = finish_job(job);
    assert_int_equal(run->exit_code, 0);
    assert_contains(run->err, "summary: ");
    const char *out = run_ok("cat out.json")->out;
    const json_t *summary = json_summary(out);
    assert_int_equal(json_array_size(json_lines(out, "frame")),
                     number_at(summary, "frames") + number_at(summary, "frames_bad"));
}

static void ctrl_c_flushes_everything_and_prints_the_summary(void **state)
{
    (void)state;
    run_ok("cabc synth -o air.cs16 --packets 20");
    assert_interrupt_flushes("air.cs16 --loop --realtime");
    assert_interrupt_flushes("--device driver=cabcsim --set source.airtime=0.05");
    /* A pipe that has gone quiet, and stays open. */
    run_ok("mkfifo pipe");
    const struct job writer = start_shell("exec >pipe; cat air.cs16; exec sleep 100");
    assert_interrupt_flushes("pipe --format cs16");
    kill(writer.pid, SIGTERM);
    finish_job(writer);
}

static void the_summary_names_the_stage_that_fails(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"--packets 0 --duration 0.05", "no energy"},
        {"--packets 30 --no-tag", "frames but no tag"},
        {"--packets 30 --phy-rate 54 --snr 8", "no frame with a good FCS"},
        {"--waveform carrier --rate 20M --packets 3 --set source.gap_us=2000", "no Wi-Fi preamble"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const struct run *run =
            run_ok("cabc synth -o air.cs16 %s && cabc rx air.cs16 --json -", cases[i][0]);
        assert_contains(run->err, cases[i][1]);
        assert_contains(text_at(json_summary(run->out), "advice"), cases[i][1]);
    }
}

static void no_output_harms_an_input_or_an_earlier_result(void **state)
{
    (void)state;
    run_ok("cabc synth -o in.cs16 --packets 2; echo 'tag.id=1' >inner.cfg; "
           "echo '@include \"inner.cfg\"' >outer.cfg; echo keep >old.json; cksum in.cs16 *.cfg "
           "old.json >sums");
    static const char *const commands[] = {
        "cabc tx --device driver=cabcsim,air=in.cs16 --channel 6 --source in.cs16",
        "cabc rx --device driver=cabcsim,source.file=in.cs16 --duration 0.01 --json in.cs16",
        "cabc rx in.cs16 -c outer.cfg --pcap inner.cfg",
        "cabc synth -c outer.cfg -o inner.cfg",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(commands); i++) {
        assert_refused(run_shell("%s", commands[i]), 2, "would overwrite");
    }
    assert_refused(run_shell("cabc rx in.cs16 --json old.json --pcap absent/x"), 1, "absent/x");
    assert_contains(run_shell("script -qec 'cabc rx in.cs16 --pcap -' /dev/null")->out, "garble");
    run_ok("cksum in.cs16 *.cfg old.json | cmp - sums");
}

static void faults_that_leave_some_frames_or_fill_the_file_are_named(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"cabc synth -o a.cu8 --packets 9; cabc rx a.cu8 --format cs8", "--format cu8"},
        {"cabc synth -o a.cu8 --packets 9; cabc rx a.cu8 --format cs16", "--format cu8"},
        {"cabc synth -o a.cs8 --packets 9; cabc rx a.cs8 --format cu8", "--format cs8"},
        {"cabc synth -o a.cs16 --packets 1; cabc rx a.cs16 --start 390 --length 14190 --swap-iq",
         "without --swap-iq"},
        {"cabc synth -o a.cs16 --rate 21M; cabc rx a.cs16", "--rate"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_contains(run_ok("%s", cases[i][0])->err, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_a_pipe_and_the_virtual_radio_give_the_same_events),
        cmocka_unit_test(the_contracts_fields_and_values_are_there),
        cmocka_unit_test(bytes_from_the_air_stay_text),
        cmocka_unit_test(each_mistake_gets_one_line_and_its_exit_code),
        cmocka_unit_test(every_command_has_help_and_takes_a_configuration),
        cmocka_unit_test(ctrl_c_flushes_everything_and_prints_the_summary),
        cmocka_unit_test(the_summary_names_the_stage_that_fails),
        cmocka_unit_test(no_output_harms_an_input_or_an_earlier_result),
        cmocka_unit_test(faults_that_leave_some_frames_or_fill_the_file_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
