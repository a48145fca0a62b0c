/* The console in a real terminal, which tmux provides. */
#include "support/program.h"

#include "base/numeric.h"

#include <string.h>

#define TMUX "tmux -u -S tmux.socket -f /dev/null "
#define SCREEN TMUX "capture-pane -p"

/* Slow enough for a build with sanitizers. */
#define LIVE "cabc rx --console --set wifi.bandwidth_mhz=5 --set source.airtime=0.2 "

/* Runs the command between two looks at the terminal's modes, and keeps the pane afterwards. */
static void open_terminal(int columns, int rows, const char *locale, const char *command)
{
    run_ok("rm -f after; printf '%%s\\n' 'trap : INT; echo earlier; stty -g >before' \"%s\" "
           "'echo exit $?; stty -g >after; exec sleep 200' >script; "
           "LC_ALL=%s " TMUX "new-session -d -x %d -y %d 'bash script' \\; set status off",
           command, locale, columns, rows);
}

static void await_text(const char *pattern)
{
    wait_until(SCREEN " >screen && grep -q '%s' screen", pattern);
}

static const char *screen(void)
{
    return run_ok(SCREEN)->out;
}

static void press(const char *key)
{
    run_ok(TMUX "send-keys -- %s", key);
}

static int close_terminal(void **state)
{
    (void)state;
    run_shell(TMUX "kill-server; while " TMUX "has-session; do sleep 0.02; done; rm tmux.socket");
    return 0;
}

static void assert_terminal_restored(void)
{
    wait_until("test -s after");
    run_ok("cmp before after");
    await_text("^exit 0");
    assert_contains(screen(), "earlier");
    assert_contains(screen(), "summary: ");
    assert_string_equal(run_ok(TMUX "display -p '#{alternate_on} #{cursor_flag}'")->out, "0 1\n");
}

static void assert_every_panel_shows(int rows)
{
    static const char *const phrases[] = {"spectrum", "source symbols", "soft chips", " frame ",
                                          "SNR ",     "offset ",        "tag -",      "preamble",
                                          "ring ",    "DSP ",           "lost ",      "clipped "};
    await_text("\"hello\"");
    wait_until(SCREEN " | sed -n '%dp' | grep -q 'q quit'", rows);
    for (size_t i = 0; i < CABC_COUNT_OF(phrases); i++) {
        await_text(phrases[i]);
    }
}

static void it_fills_a_small_and_a_large_terminal_through_resizing(void **state)
{
    (void)state;
    open_terminal(80, 24, "C.UTF-8", LIVE);
    assert_every_panel_shows(24);
    await_text("\xe2\xa3\xbf"); /* a full cell of Braille */
    run_ok(TMUX "resize-window -x 20 -y 5");
    wait_until(SCREEN " >screen && ! grep -q spectrum screen && grep -q SNR screen");
    run_ok(TMUX "resize-window -x 160 -y 50");
    assert_every_panel_shows(50);
    await_text(" frames .* tag messages ");
    press("q");
    assert_terminal_restored();
}

static void without_utf_8_it_draws_in_ascii_and_ctrl_c_ends_it(void **state)
{
    (void)state;
    open_terminal(80, 24, "C", LIVE);
    assert_every_panel_shows(24);
    await_text("####");
    run_ok(TMUX "pipe-pane 'cat >raw'");
    wait_until("test $(stat -c %%s raw) -gt 2000");
    assert_string_equal(run_ok("LC_ALL=C tr -d '\\000-\\177' <raw")->out, "");
    press("C-c");
    assert_terminal_restored();
}

static void the_keys_pause_and_change_the_gain_and_the_detector(void **state)
{
    (void)state;
    open_terminal(100, 30, "C.UTF-8", LIVE "--gain 20");
    await_text(" auto ");
    press("d");
    await_text(" ml ");
    press("d d"); /* past those that need two antennas */
    await_text(" mmse ");
    press("+");
    await_text("gain 2[1-9] dB");
    press("Space");
    await_text("PAUSED");
    const char *paused = run_ok(SCREEN " | grep ' frame '")->out;
    assert_string_equal(run_ok("sleep 0.3; " SCREEN " | grep ' frame '")->out, paused);
    press("q");
    assert_terminal_restored();
}

static void bytes_from_the_air_and_in_names_are_no_control_codes(void **state)
{
    (void)state;
    run_ok("cabc synth -o $'x\\e]2;name\\a.cs16' --packets 20 --message $'\\e]2;air\\a\\e[2J'");
    open_terminal(120, 30, "C.UTF-8", "cabc rx x*.cs16 --console");
    await_text("ENDED");
    await_text("x1b]2;air.x07.x1b");
    assert_contains(screen(), "x?]2;name?.cs16");
    const char *title = run_ok(TMUX "display -p '#{pane_title}'")->out;
    assert_true(strcmp(title, "air\n") != 0 && strcmp(title, "name\n") != 0);
    press("q");
    assert_terminal_restored();
}

static void it_says_which_stage_fails(void **state)
{
    (void)state;
    open_terminal(80, 24, "C.UTF-8", LIVE "--set channel.tag=false");
    await_text("frames but no tag");
    press("q");
    assert_terminal_restored();
}

static void each_tag_has_a_row_and_silence_shows_as_silence(void **state)
{
    (void)state;
    run_ok("S='cabc synth -o - --format cs8 --packets 12 --length 600 --set wifi.bandwidth_mhz=5'; "
           "{ $S --id 7 --message 'Grüße'; $S --id 9 --message b --tag-level -12; } >a.cs8; "
           "cp a.cs8 b.cs8; truncate -s +7M b.cs8");
    open_terminal(80, 24, "C.UTF-8", "cabc rx a.cs8 --set wifi.bandwidth_mhz=5 --console");
    await_text("ENDED");
    await_text(" 7  -[12][09][.]. dB .* 0 .* s  \"Grüße\"");
    await_text(" 9  -1[12][.]. dB .* 0 .* s  \"b\"");
    await_text("tag -1[12]");
    close_terminal(NULL);

    open_terminal(80, 24, "C.UTF-8", "cabc rx b.cs8 --set wifi.bandwidth_mhz=5 --console");
    await_text("ENDED");
    await_text("source silent for 0.7 s  *tag silent for 0.7 s");
    await_text(" 9    silent .* 0.7 s  \"b\"");
    /* Braille is left only in the spectrum, whose box ends before column 40. */
    assert_string_equal(
        run_shell(SCREEN " | LC_ALL=C.UTF-8 grep -P '^.{40,}[\\x{2801}-\\x{28ff}]'")->out, "");
}

static void a_long_table_of_tags_turns_its_pages_or_takes_the_screen(void **state)
{
    (void)state;
    run_ok("cabc synth -o many.cs8 --packets 24 --set channel.tags=24 "
           "--set channel.tags_take_turns=true --message ab");
    open_terminal(80, 24, "C.UTF-8", "cabc rx many.cs8 --console");
    await_text("tags [0-9]* to [0-9]* of 24");
    await_text("spectrum");
    press("t");
    await_text("tags 16 to 24 of 24");
    await_text(" 24  -[12].* dB .*\"ab\"");
    press("t");
    run_ok(TMUX "resize-window -x 160 -y 45");
    await_text("  1  -[12].* dB .*\"ab\" .* 13  -[12].* dB .*\"ab\"");
    await_text(" 12  -[12].* dB .*\"ab\" .* 24  -[12].* dB .*\"ab\"");
    await_text("spectrum");
}

static void a_tag_in_square_mode_shows_as_a_level_meter(void **state)
{
    (void)state;
    open_terminal(80, 24, "C.UTF-8", LIVE "--mode square --set channel.tag_level_db=-30.5");
    await_text("square wave -3[01][.]. dB |##############");
    await_text("level, best -3");
}

static void the_constellation_keeps_to_one_rate(void **state)
{
    (void)state;
    run_ok("S='cabc synth -o - --format cs8 --packets 3'; "
           "{ $S --phy-rate 12; $S --phy-rate 54; } >rates.cs8");
    open_terminal(120, 40, "C.UTF-8", "cabc rx rates.cs8 --console");
    await_text("ENDED");
    await_text(" 54M ");
    await_text("source symbols, 12 Mb/s");
}

static void without_a_terminal_it_is_refused(void **state)
{
    (void)state;
    assert_refused(run_shell("setsid -w cabc rx --console"), 2, "needs a terminal");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(it_fills_a_small_and_a_large_terminal_through_resizing,
                                  close_terminal),
        cmocka_unit_test_teardown(without_utf_8_it_draws_in_ascii_and_ctrl_c_ends_it,
                                  close_terminal),
        cmocka_unit_test_teardown(the_keys_pause_and_change_the_gain_and_the_detector,
                                  close_terminal),
        cmocka_unit_test_teardown(bytes_from_the_air_and_in_names_are_no_control_codes,
                                  close_terminal),
        cmocka_unit_test_teardown(it_says_which_stage_fails, close_terminal),
        cmocka_unit_test_teardown(each_tag_has_a_row_and_silence_shows_as_silence, close_terminal),
        cmocka_unit_test_teardown(a_long_table_of_tags_turns_its_pages_or_takes_the_screen,
                                  close_terminal),
        cmocka_unit_test_teardown(a_tag_in_square_mode_shows_as_a_level_meter, close_terminal),
        cmocka_unit_test_teardown(the_constellation_keeps_to_one_rate, close_terminal),
        cmocka_unit_test(without_a_terminal_it_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
