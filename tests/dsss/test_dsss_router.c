/* A tag with the real firmware, in the emulator, beside routers on which nothing was changed. */
#include "support/program.h"

#include <stdbool.h>

static bool holds(const json_t *messages, const json_t *message)
{
    for (size_t i = 0; i < json_array_size(messages); i++) {
        const json_t *other = json_array_get(messages, i);
        if (json_equal(json_object_get(other, "seq"), json_object_get(message, "seq")) &&
            json_equal(json_object_get(other, "data"), json_object_get(message, "data"))) {
            return true;
        }
    }
    return false;
}

/* Returns the messages that were heard. They must include 90% of those that were sent, and besides
 * only one whose last copy was still to come. */
static const json_t *through_air(const char *scene, size_t least_sent)
{
    const json_t *heard = json_lines(
        run_ok(
            "cabc-tagsim %s --save-switch tag.i8 && cabc synth %s --switch tag.i8 --tag-level -30 "
            "--truth sent.json --output-format cs8 -o - | cabc rx - --format cs8 --json -",
            scene, scene)
            ->out,
        "tag");
    const json_t *sent = json_lines(run_ok("cat sent.json")->out, "tag");
    size_t arrived = 0;
    for (size_t i = 0; i < json_array_size(sent); i++) {
        arrived += holds(heard, json_array_get(sent, i));
    }
    assert_true(json_array_size(sent) >= least_sent);
    assert_true(10 * arrived >= 9 * json_array_size(sent));
    assert_in_range(json_array_size(heard), arrived, arrived + 1);
    return heard;
}

static void its_messages_arrive_in_a_home(void **state)
{
    (void)state;
    through_air("-c home --duration 0.5", 15);
}

static void each_beacon_of_an_idle_router_brings_a_message(void **state)
{
    (void)state;
    const json_t *heard = through_air("-c idle-router --duration 0.45", 3);
    assert_string_equal(text_at(json_array_get(heard, 0), "text"), "hello");
    /* The firmware starts within a beacon interval, and the next beacon brings its first message.
     */
    assert_between(number_at(json_array_get(heard, 0), "time_s"), 0, 2 * 0.1024);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(its_messages_arrive_in_a_home),
        cmocka_unit_test(each_beacon_of_an_idle_router_brings_a_message),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
