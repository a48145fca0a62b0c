/* cabc rx --record. */
#include "support/program.h"

#include <signal.h>

static json_t *valid_metadata(const char *base)
{
    shared_path("captures/sigmf/sigmf-schema.json");
    run_ok(
        "/usr/bin/python3 -m jsonschema -i %s.sigmf-meta $SHARED/captures/sigmf/sigmf-schema.json",
        base);
    return json_array_get(json_lines(run_ok("tr -d '\\n' <%s.sigmf-meta; echo", base)->out, NULL),
                          0);
}

static void a_recording_is_valid_sigmf_and_replays_as_the_same_events(void **state)
{
    (void)state;
    static const char *const radios[] = {"b210 --channels 2", "hackrf"};
    for (size_t i = 0; i < 2; i++) {
        const char *live = run_ok("cabc rx --duration 0.04 --record air --device driver=cabcsim,"
                                  "num_recv_frames=1e7,overflow_at=262144,model=%s" EVENTS,
                                  radios[i])
                               ->out;
        assert_int_equal(json_array_size(json_lines(live, "gap")), 1);
        assert_string_equal(run_ok("cabc rx air.sigmf-meta" EVENTS)->out, live);

        const json_t *meta = valid_metadata("air");
        const json_t *captures = json_object_get(meta, "captures");
        assert_string_equal(text_at(json_object_get(meta, "global"), "core:datatype"),
                            i == 0 ? "ci16_le" : "ci8");
        assert_near(number_at(json_array_get(captures, 0), "core:frequency"), 2437e6, 0);
        assert_int_equal(number_at(json_array_get(captures, 1), "core:sample_start"),
                         number_at(json_array_get(json_lines(live, "gap"), 0), "sample"));
        assert_true(json_array_size(json_lines(live, "frame")) > 40);
        assert_int_equal(json_array_size(json_object_get(meta, "annotations")),
                         json_array_size(json_lines(live, "frame")) +
                             json_array_size(json_lines(live, "tag")));
    }
}

static void a_killed_run_leaves_a_readable_recording(void **state)
{
    (void)state;
    const struct job job = start_shell("exec cabc rx --record killed --json /dev/null");
    wait_until("test $(stat -c %%s killed.sigmf-data) -gt 1000000");
    kill(job.pid, SIGKILL);
    finish_job(job);
    const json_t *summary =
        json_summary(run_ok("cabc rx killed.sigmf-meta --length 250000 --json -")->out);
    assert_int_equal(number_at(summary, "frames"), 16);
    valid_metadata("killed");
}

static void a_full_disk_ends_the_run_with_its_cause_and_keeps_the_rest(void **state)
{
    (void)state;
    /* The pipe keeps the limit from the JSON. */
    const struct run *run = run_shell("{ (ulimit -f 1000; cabc rx --record full --json -); "
                                      "echo $? >status; } | cat; exit $(cat status)");
    assert_int_equal(run->exit_code, 1);
    assert_contains(run->err, "full.sigmf-data");
    assert_contains(run->err, "File too large");
    assert_true(number_at(json_summary(run->out), "frames") >= 16);
    assert_int_equal(number_at(json_summary(run_ok("cabc rx full --json -")->out), "frames"), 16);
}

/* The pipe stands for a disk that takes nothing for a while. */
static void a_slow_disk_is_reported_and_marked_and_does_not_hold_up_decoding(void **state)
{
    (void)state;
    run_ok("mkfifo slow.sigmf-data");
    const struct job disk = start_shell("exec <slow.sigmf-data; until grep -qs "
                                        "'\"sample\":2[0-9]\\{6\\},' slow.json; do sleep 0.05; "
                                        "done; cat >kept");
    const struct run *run = run_ok("cabc rx --set rx.buffer_s=0.05 --set wifi.bandwidth_mhz=5 "
                                   "--set source.airtime=0.1 --duration 4 --record slow "
                                   "--json slow.json && cat slow.json");
    finish_job(disk);
    const json_t *summary = json_summary(run->out);
    assert_contains(run->err, "missing from the recording");
    assert_int_equal(strtol(run_ok("stat -c %%s kept")->out, NULL, 10) / 4,
                     number_at(summary, "samples") - number_at(summary, "samples_unrecorded"));
    assert_true(json_array_size(json_object_get(valid_metadata("slow"), "captures")) >= 2);
}

static void a_replay_needs_none_of_the_settings_again(void **state)
{
    (void)state;
    static const char *const settings[] = {"-c $REPO/conf/weak-tag.cfg",
                                           "--waveform carrier --rate 1M --set carrier.k=4"};
    for (size_t i = 0; i < 2; i++) {
        const char *first = run_ok("cabc synth %s --packets 14 -o a.cs16 && cabc rx %s a.cs16 "
                                   "--channel 6 --record again" EVENTS,
                                   settings[i], settings[i])
                                ->out;
        assert_true(json_array_size(json_lines(first, "tag")) > 0);
        assert_string_equal(run_ok("cabc rx again" EVENTS)->out, first);
        run_ok("grep -q 2437000000 again.sigmf-meta");
    }
    /* Nothing else in a recording can steer the program, and no number in it is too large. */
    run_ok("sed -i 's/\"cabc:settings\": {/\"x:big\": 18446744073709551615, &\"output.json\": "
           "\"planted\", /' again.sigmf-meta && cabc rx again && test ! -e planted");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recording_is_valid_sigmf_and_replays_as_the_same_events),
        cmocka_unit_test(a_killed_run_leaves_a_readable_recording),
        cmocka_unit_test(a_full_disk_ends_the_run_with_its_cause_and_keeps_the_rest),
        cmocka_unit_test(a_slow_disk_is_reported_and_marked_and_does_not_hold_up_decoding),
        cmocka_unit_test(a_replay_needs_none_of_the_settings_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
