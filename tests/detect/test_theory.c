/* The closed forms against tabulated values and the paper's equations as printed. Their averages
 * over fading are compared with simulation in test_ber.c. */
#include "base/numeric.h"
#include "support/testing.h"

#include <cabc/theory.h>

static double q(double x)
{
    return erfc(x / sqrt(2)) / 2;
}

static void a_channel_is_measured_against_the_noise(void **state)
{
    (void)state;
    const float h_direct[] = {1, 2, 0, -1};
    const float h_tag[] = {0, 1, 3, 0};
    const struct cabc_theory_channel channel = cabc_theory_measure(h_direct, h_tag, 2, 0.5);
    assert_near(channel.direct_snr, 12, 1e-12);
    assert_near(channel.tag_snr, 20, 1e-12);
    assert_near(channel.overlap_re, 4, 1e-12); /* (1 - 2j) j + 3j = 2 + 4j */
    assert_near(channel.overlap_im, 8, 1e-12);
}

static void without_a_tag_every_form_is_that_of_plain_qpsk(void **state)
{
    (void)state;
    const struct cabc_theory_channel channel = {.direct_snr = 9};
    const double q_of_3 = 1.349898e-3;
    assert_near(cabc_theory_direct(&channel), q_of_3, 1e-9);
    assert_near(cabc_theory_ml(&channel).source, q_of_3, 1e-9);
    assert_near(cabc_theory_ml(&channel).tag, 0.5, 1e-9);
    assert_near(cabc_theory_ofdm(&channel, 1, 0.5), q_of_3, 1e-9);
    for (enum cabc_theory_filter filter = CABC_THEORY_MRC; filter <= CABC_THEORY_MMSE; filter++) {
        assert_near(cabc_theory_linear(filter, &channel).source, q_of_3, 1e-9);
        assert_near(cabc_theory_sic(filter, &channel).source, q_of_3, 1e-9);
    }
}

static void theorem_1_is_the_printed_root_where_that_is_sound(void **state)
{
    (void)state;
    const double complex h1 = 1.5 + 0.5 * I;
    const double complex h2 = -0.3 + 0.7 * I;
    const double complex theta1 = (h1 + h2) / (h1 - h2);
    const double complex theta2 = 1 / theta1;
    const double a1 = (q(cabs(h1 + h2)) + q(cabs(h1 - h2))) / 2;
    const double b1 = q(sqrt(2) * cabs(h2));
    double a2 = 0;
    double b2 = 0;
    for (int sign = -1; sign <= 1; sign += 2) {
        a2 += q(cabs(h1 - h2) * (creal(theta1) + sign * cimag(theta1))) / 4 +
              q(cabs(h1 + h2) * (creal(theta2) + sign * cimag(theta2))) / 4;
        b2 += q(sqrt(2) * cabs(h2) * (-1 + 2 * sign * creal(h1 / h2))) / 2;
    }
    const double c0 = b1 * a2 + a1 * (1 - b1);
    const double c1 = (1 - 2 * b1) * (a2 - a1) - 1;
    const double c2 = (b1 + b2 - 1) * (a2 - a1);
    const double source = (-c1 - sqrt(c1 * c1 - 4 * c2 * c0)) / (2 * c2);

    const struct cabc_theory_channel channel =
        cabc_theory_measure((float[]){1.5f, 0.5f}, (float[]){-0.3f, 0.7f}, 1, 1);
    assert_near(cabc_theory_ml(&channel).source, source, 1e-7);
    assert_near(cabc_theory_ml(&channel).tag, (source - a1) / (a2 - a1), 1e-6);
    assert_near(cabc_theory_ofdm(&channel, 1, 0.25), 0.75 * a1 + 0.25 * a2, 1e-7);
}

static void theorem_1_stays_a_probability_with_a_strong_tag(void **state)
{
    (void)state;
    srand48(1);
    for (unsigned draw = 0; draw < 20000; draw++) {
        float h[8];
        for (size_t i = 0; i < 8; i++) {
            h[i] = (float)(drand48() - 0.5);
        }
        const struct cabc_theory_channel channel =
            cabc_theory_measure(h, h + 4, 1 + draw % 2, pow(10, -6 * drand48()));
        assert_between(cabc_theory_ml(&channel).source, 0, 1);
        assert_between(cabc_theory_ml(&channel).tag, 0, 1);
    }
    /* Here a2 and b2 round to 1, and yet every distance is over six standard deviations. */
    const struct cabc_theory_channel clear = {.direct_snr = 100, .tag_snr = 400};
    assert_between(cabc_theory_ml(&clear).source, 0, 1e-9);
}

static void the_tags_rate_is_that_of_the_papers_two_systems(void **state)
{
    (void)state;
    assert_near(cabc_theory_flat_rate_hz(1e6, 8), 125e3, 0);
    assert_near(cabc_theory_ofdm_rate_hz(20e6, 64, 16), 250e3, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_channel_is_measured_against_the_noise),
        cmocka_unit_test(without_a_tag_every_form_is_that_of_plain_qpsk),
        cmocka_unit_test(theorem_1_is_the_printed_root_where_that_is_sound),
        cmocka_unit_test(theorem_1_stays_a_probability_with_a_strong_tag),
        cmocka_unit_test(the_tags_rate_is_that_of_the_papers_two_systems),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
