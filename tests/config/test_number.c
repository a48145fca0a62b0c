/* Numbers as they are typed and printed, also where the locale writes a decimal comma. */
#include "support/program.h"

#include "base/number.h"
#include "base/numeric.h"

#include <locale.h>
#include <stdio.h>
#include <string.h>

static void prefixes_scale_exactly(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        double hz;
    } cases[] = {{"20e6", 20e6},         {"20M", 20e6},    {" 20 msps ", 20e6},
                 {"2.412G", 2412000000}, {"-.5kHz", -500}, {"30.72MS/s", 30720000}};
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        double hz = 0;
        assert_true(cabc_parse_hz(cases[i].text, &hz));
        assert_near(hz, cases[i].hz, 0);
    }
}

static void what_is_no_finite_number_is_refused(void **state)
{
    (void)state;
    static const char *const texts[] = {"",      ".",   "-",   "1,5", "1e",
                                        "1e999", "inf", "nan", "5m",  "0x"};
    for (size_t i = 0; i < CABC_COUNT_OF(texts); i++) {
        assert_false(cabc_parse_number(texts[i], &(double){0}));
    }
}

static void printed_numbers_read_back_exactly(void **state)
{
    (void)state;
    uint64_t bits = 1;
    for (int i = 0; i < 2000; i++) {
        bits = bits * 6364136223846793005 + 1442695040888963407;
        const double value = ldexp((double)(int64_t)bits, i % 200 - 150);
        double back = 0;
        assert_true(cabc_parse_number(cabc_format_number(value).text, &back));
        assert_near(back, value, 0);
    }
    assert_string_equal(cabc_format_si(30.72e6).text, "30.72M");
}

/* Builds the locale "comma" in the scratch folder. localedef fails over the categories left out,
 * but writes them all the same. */
static void use_decimal_comma(void)
{
    static const char source[] = "LC_NUMERIC\ndecimal_point \"<U002C>\"\nthousands_sep \"\"\n"
                                 "grouping -1\nEND LC_NUMERIC\n";
    write_scratch_file("comma.def", source, strlen(source));
    run_shell("{ printf '<code_set_name> ASCII\\nCHARMAP\\n'; for i in {0..127}; do "
              "printf '<U%%04X> \\\\x%%02x\\n' $i $i; done; echo END CHARMAP; } >ascii.map; "
              "localedef -c -f ./ascii.map -i ./comma.def ./comma");
    setenv("LOCPATH", scratch_path("."), 1);
    if (setlocale(LC_NUMERIC, "comma") == NULL) {
        skip();
    }
    assert_string_equal(localeconv()->decimal_point, ",");
}

static void nothing_depends_on_the_locale(void **state)
{
    (void)state;
    use_decimal_comma();
    double value = 0;
    assert_true(cabc_parse_number("30.72", &value));
    assert_near(value, 30.72, 0);
    assert_string_equal(cabc_format_number(30.72).text, "30.72");
    setlocale(LC_NUMERIC, "C");

    static const char commands[] =
        "cabc config --set rate_mhz=30.72 && cabc synth -o a.cs16 --packets 3 --snr 20.5 && "
        "cabc rx a.cs16 --json - && cabc rx a.cs16 | sed -n 1,3p";
    assert_string_equal(run_ok("export LC_ALL=comma; %s", commands)->out,
                        run_ok("export LC_ALL=C; %s", commands)->out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(prefixes_scale_exactly),
        cmocka_unit_test(what_is_no_finite_number_is_refused),
        cmocka_unit_test(printed_numbers_read_back_exactly),
        cmocka_unit_test(nothing_depends_on_the_locale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
