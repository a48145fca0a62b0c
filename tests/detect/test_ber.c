/* `cabc ber` against an independent simulation, the textbook and the paper's closed forms. */
#include "base/numeric.h"
#include "support/program.h"

#include <stdio.h>
#include <string.h>

/* The text from that column to the end. Row 0 follows the header. */
static const char *field(const char *csv, size_t row, const char *name)
{
    const char *line = csv;
    for (size_t i = 0; i <= row; i++) {
        line = strchr(line, '\n');
        require(line != NULL && line[1] != '\0');
        line++;
    }
    const char *heading = csv;
    while (strcspn(heading, ",\n") != strlen(name) || strncmp(heading, name, strlen(name)) != 0) {
        heading += strcspn(heading, ",\n");
        require(*heading++ == ',');
        line += strcspn(line, ",") + 1;
    }
    return line;
}

static double cell(const char *csv, size_t row, const char *name)
{
    char *end = NULL;
    const char *text = field(csv, row, name);
    const double value = strtod(text, &end);
    require(end > text);
    return value;
}

static const char *ber(const char *options)
{
    return run_ok("cabc ber %s", options)->out;
}

static void assert_source_near(const char *csv, size_t row, double expected)
{
    assert_near(cell(csv, row, "ber_source"), expected, 4 * cell(csv, row, "se_source"));
}

static void assert_link_matches(const char *csv, const char *reference, size_t row,
                                const char *rate, const char *error)
{
    /* A rare error may not show at all in fewer trials, so our error is scaled from theirs. */
    const double fewer = cell(reference, row, "trials") / cell(csv, 0, "trials");
    const double ours = fmax(cell(csv, 0, error), sqrt(fewer) * cell(reference, row, error));
    assert_near(cell(csv, 0, rate), cell(reference, row, rate),
                4 * hypot(ours, cell(reference, row, error)));
}

static void every_reference_point_is_matched_within_four_standard_errors(void **state)
{
    (void)state;
    char *reference = read_whole_file(shared_path("paper/reference_ber.csv"), NULL);
    size_t row = 0;
    for (const char *line = strchr(reference, '\n'); line[1] != '\0';
         line = strchr(line + 1, '\n')) {
        char channel[16];
        char detector[16];
        require(sscanf(line, "\n%15[^,],%15[^,]", channel, detector) == 2);
        const char *csv =
            run_ok(
                "cabc ber --channel %s --detector %s --antennas %g --k %g --snr %g --tag-level %g "
                "--trials %.0f",
                channel, detector, cell(reference, row, "antennas"), cell(reference, row, "k"),
                cell(reference, row, "snr_db"), cell(reference, row, "rel_db"),
                cell(reference, row, "trials") / 25)
                ->out;
        assert_link_matches(csv, reference, row, "ber_source", "se_source");
        assert_link_matches(csv, reference, row++, "ber_tag", "se_tag");
    }
    assert_true(row >= 30);
    free(reference);
}

/* BPSK over two Rayleigh branches, each with this mean Eb/N0 (Proakis). */
static double two_branch_ber(double snr)
{
    const double mu = sqrt(snr / (1 + snr));
    return pow((1 - mu) / 2, 2) * (2 + mu);
}

static void the_direct_link_has_the_textbook_rate(void **state)
{
    (void)state;
    const char *flat = ber("--detector direct --antennas 2 --snr 10 --trials 1e5");
    assert_source_near(flat, 0, two_branch_ber(5));
    assert_near(cell(flat, 0, "theory_source") / two_branch_ber(5), 1, 0.04);
    assert_int_equal(*field(flat, 0, "ber_tag"), ',');
    assert_source_near(
        ber("--detector direct --antennas 2 --snr 10 --channel ofdm --k 24 --source-alphabet bpsk "
            "--trials 1e4"),
        0, two_branch_ber(10));
}

static void one_pilot_makes_bpsk_as_good_as_differential_detection(void **state)
{
    (void)state;
    const char *csv = ber(
        "--detector direct --antennas 1 --source-alphabet bpsk --snr 10 --pilots 1 --trials 1e5");
    assert_source_near(csv, 0, 1 / (2.0 * (1 + 10)));
}

static void estimated_channels_approach_known_ones_as_pilots_grow(void **state)
{
    (void)state;
    const double known = cell(ber("--snr 10 --trials 5e4"), 0, "ber_tag");
    assert_true(cell(ber("--snr 10 --trials 5e4 --pilots 1"), 0, "ber_tag") > 1.5 * known);
    assert_near(cell(ber("--snr 10 --trials 5e4 --pilots 1000"), 0, "ber_tag") / known, 1, 0.1);
}

static void the_closed_forms_lie_beside_the_simulation(void **state)
{
    (void)state;
    const char *csv =
        ber("--detector mmse,ml,mrc,zf,mrc-sic,zf-sic,mmse-sic --snr 10,3 --trials 1e5");
    assert_near(cell(csv, 0, "theory_tag"), 0.0823, 0.002); /* 0.130 as printed */
    for (size_t row = 1; row < 14; row += 2) {
        assert_near(cell(csv, row, "theory_source") / cell(csv, row, "ber_source"), 1, 0.12);
        assert_near(cell(csv, row, "theory_tag") / cell(csv, row, "ber_tag"), 1, 0.05);
    }
    const char *ofdm = ber("--channel ofdm --snr 0 --tag-level 0 --delay 9,10 --trials 2000");
    assert_source_near(ofdm, 0, cell(ofdm, 0, "theory_source"));
    assert_int_equal(*field(ofdm, 1, "theory_source"), ',');
    assert_near(cell(ofdm, 0, "tag_rate_hz"), 250e3, 0);
}

static void symbols_interfere_just_when_they_outlast_the_prefix(void **state)
{
    (void)state;
    const char *const quiet =
        "--channel ofdm --antennas 1 --source-alphabet 64qam --tag-alphabet qpsk "
        "--tag-level 0 --snr 100 --trials 200";
    const char *const cases[] = {
        "--delay 9,10", /* Nc - Lv - Lg + 2 */
        "--delay 7,8 --set ber.reflected_taps=3",
        "--delay 4 --timing-error 12,13",
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        const char *csv = run_ok("cabc ber %s %s", quiet, cases[i])->out;
        assert_int_equal(cell(csv, 0, "errors_source") + cell(csv, 0, "errors_tag"), 0);
        assert_true(cell(csv, 1, "errors_source") > 100);
    }
}

static void joint_ml_makes_the_errors_of_two_step_ml(void **state)
{
    (void)state;
    const char *csv =
        ber("--detector ml,joint-ml --k 2 --tag-alphabet on-off --snr 2 --trials 5000");
    assert_true(cell(csv, 0, "errors_source") > 100);
    assert_int_equal(cell(csv, 0, "errors_source"), cell(csv, 1, "errors_source"));
    assert_int_equal(cell(csv, 0, "errors_tag"), cell(csv, 1, "errors_tag"));
}

static void intervals_are_wilsons(void **state)
{
    (void)state;
    const char *csv = ber("--snr 80,0 --trials 1000");
    assert_near(cell(csv, 0, "low_tag"), 0, 0);
    assert_near(cell(csv, 0, "high_tag"), 3.8415 / (1000 + 3.8415), 1e-6);
    const double rate = cell(csv, 1, "ber_tag");
    const double bounds[] = {cell(csv, 1, "low_tag"), cell(csv, 1, "high_tag")};
    for (size_t i = 0; i < 2; i++) {
        const double deviation = sqrt(bounds[i] * (1 - bounds[i]) / 1000);
        assert_near((bounds[i] - rate) / deviation, i == 0 ? -1.96 : 1.96, 0.002);
    }
}

static void lists_hold_values_and_ranges(void **state)
{
    (void)state;
    assert_string_equal(
        run_ok("cabc ber --snr '0.3:-0.1:0, 5:6,-2' --trials 1 | cut -d, -f5 | xargs")->out,
        "snr_db 0.3 0.2 0.1 0 5 6 -2\n");
    assert_string_equal(
        run_ok("echo 'detector = \"ZF\"; ber = { snr_db = [1, 2]; k = 3; };' >b.conf;"
               "cabc ber -c b.conf --trials 7 | cut -d, -f2-7 | tail -n 2 | xargs")
            ->out,
        "zf,4,3,1,-10,7 zf,4,3,2,-10,7\n");
}

static void impossible_sweeps_are_refused_before_any_output(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"--detector ml,zf --antennas 1", "two or more antennas"},
        {"--detector joint-ml --channel ofdm", "use ml"},
        {"--detector best", "mmse-sic"},
        {"--snr 0:20:2", "first:step:last"},
        {"--snr 0:0:2", "first:step:last"},
        {"--snr ten", "not a number"},
        {"--snr 0:1e-9:9", "larger step"},
        {"--snr ,", "empty"},
        {"--snr 0 10", "commas"},
        {"--antennas 2.5", "whole numbers"},
        {"--delay 3", "--channel ofdm"},
        {"--channel ofdm --k 1", "subcarriers"},
        {"--channel ofdm --delay 90", "two OFDM symbols"},
        {"--shard 3/2", "i/n"},
        {"--merge", "files"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_refused(run_shell("cabc ber %s", cases[i][0]), 2, cases[i][1]);
    }
    assert_refused(run_shell("cabc ber --trials 1 >/dev/full"), 1, "cannot write");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_reference_point_is_matched_within_four_standard_errors),
        cmocka_unit_test(the_direct_link_has_the_textbook_rate),
        cmocka_unit_test(one_pilot_makes_bpsk_as_good_as_differential_detection),
        cmocka_unit_test(estimated_channels_approach_known_ones_as_pilots_grow),
        cmocka_unit_test(the_closed_forms_lie_beside_the_simulation),
        cmocka_unit_test(symbols_interfere_just_when_they_outlast_the_prefix),
        cmocka_unit_test(joint_ml_makes_the_errors_of_two_step_ml),
        cmocka_unit_test(intervals_are_wilsons),
        cmocka_unit_test(lists_hold_values_and_ranges),
        cmocka_unit_test(impossible_sweeps_are_refused_before_any_output),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
