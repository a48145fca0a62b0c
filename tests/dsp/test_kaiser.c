/* Kaiser's window, against liquid-dsp's. */
#include "support/testing.h"

#include "dsp/kaiser.h"

#include <liquid/liquid.h>
#include <math.h>

static void the_window_is_a_ratio_of_bessel_functions(void **state)
{
    (void)state;
    for (int beta = 1; beta <= 12; beta++) {
        for (int step = -10; step <= 10; step++) {
            const float place = (float)step / 10;
            const float expected = liquid_besseli0f((float)beta * sqrtf(1 - place * place)) /
                                   liquid_besseli0f((float)beta);
            assert_near(cabc_kaiser(place, beta), expected, 1e-4 * expected);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_window_is_a_ratio_of_bessel_functions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
