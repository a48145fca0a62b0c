/* The estimates and the symbols of 802.11b packets. */
#include "support/air.h"
#include "support/dsss_air.h"

#include "base/numeric.h"

#include <stdio.h>
#include <string.h>

enum {
    ROOM = 60000,
    BINS = 64,
    CENTRE = BINS / 2,
};

static float complex air[ROOM];

static struct seen {
    float complex h_direct[BINS];
    double constellation; /* the mean of the source symbols' fourth powers */
    float chips[1000];
    size_t chip_count;

    size_t symbols;
    size_t promised;
    size_t agreeing; /* chips, by a matched filter on the symbols */
    double direct_energy;
    double tag_energy;
    double left_energy;
    double noise_energy;
    double turned; /* the sum of the squares of the phase errors */
} seen;

static void note_estimates(const struct cabc_estimates *estimates)
{
    require(estimates->subcarriers == BINS && estimates->chip_count <= CABC_COUNT_OF(seen.chips));
    memcpy(seen.h_direct, estimates->h_direct, sizeof seen.h_direct);
    const float complex *source = (const float complex *)estimates->source;
    for (size_t i = 0; i < estimates->source_count; i++) {
        seen.constellation += creal(cpow(source[i], 4)) / (double)estimates->source_count;
    }
    for (seen.chip_count = 0; seen.chip_count < estimates->chip_count; seen.chip_count++) {
        seen.chips[seen.chip_count] = estimates->chips[seen.chip_count];
    }
}

static void note_symbol(const struct cabc_symbols *symbol)
{
    require(symbol->index == seen.symbols++ && symbol->h_tag != NULL && symbol->fcs_ok);
    seen.promised = symbol->count;
    const float chip = copysignf(1, seen.chips[symbol->chip]);
    float match = 0;
    float complex fit = 0;
    for (size_t i = 0; i < symbol->antennas * BINS; i++) {
        const float complex source = ((const float complex *)symbol->source)[i % BINS];
        const float complex direct = ((const float complex *)symbol->h_direct)[i] * source;
        const float complex tag = ((const float complex *)symbol->h_tag)[i] * source;
        const float complex residual = ((const float complex *)symbol->received)[i] - direct;
        match += crealf(residual * conjf(tag));
        seen.direct_energy += cabc_power(direct);
        seen.tag_energy += cabc_power(tag);
        seen.left_energy += cabc_power(residual - chip * tag);
        fit += (residual + direct) * conjf(direct + chip * tag);
        seen.noise_energy += direct != 0 ? symbol->noise_power : 0;
    }
    seen.turned += cargf(fit) * cargf(fit);
    seen.agreeing += match * chip > 0;
}

static void note(const struct cabc_event *event, void *user)
{
    (void)user;
    if (event->estimates != NULL) {
        note_estimates(event->estimates);
    } else if (event->symbols != NULL) {
        note_symbol(event->symbols);
    }
}

static void look_at(const char *settings, size_t count, bool with_symbols)
{
    struct cabc_config *config = configure(settings);
    struct cabc_receiver *receiver = cabc_receiver_create(config, note, NULL, NULL);
    require(receiver != NULL);
    seen = (struct seen){0};
    cabc_receiver_want_estimates(receiver, true);
    cabc_receiver_want_symbols(receiver, with_symbols);
    cabc_receiver_push(receiver, (const float *)air, count);
    cabc_receiver_flush(receiver);
    cabc_receiver_destroy(receiver);
    cabc_config_destroy(config);
}

static void look_at_packet(struct dsss_sender sender)
{
    memset(air, 0, sizeof air);
    look_at("", (size_t)add_dsss(air, 500, &sender) + 100, false);
}

static void the_direct_path_shows_an_echo_at_the_inputs_scale(void **state)
{
    (void)state;
    const struct cabc_dsss_mode mode = {CABC_DSSS_1_MBPS, false, 14};
    look_at_packet((struct dsss_sender){mode, .level_db = -10});
    const struct seen flat = seen;
    /* That pulse spreads its power over 1.575 times the band of ours. */
    assert_near(cabc_to_db(cabc_power(flat.h_direct[CENTRE])), -10 - cabc_to_db(1.575), 0.3);
    look_at_packet((struct dsss_sender){mode, .level_db = -30, .echo_ns = 200, .echo = 0.5f * I});
    for (int k = -20; k <= 20; k++) {
        const double echoed = cabs(1 + 0.5 * I * cexp(-2 * CABC_PI * I * k * 312.5e3 * 200e-9));
        assert_near(cabs(seen.h_direct[CENTRE + k] / flat.h_direct[CENTRE + k]),
                    0.1 * echoed / sqrt(1.25), 0.004);
    }
}

/* The tag is not at rest and flipped for equally long while the preamble is trained on. */
static void the_direct_path_holds_nothing_of_the_tag(void **state)
{
    (void)state;
#define PACKET                                                                                     \
    "source.packets=1 wifi.phy_rate=2 wifi.short_preamble=true wifi.length=200 channel.paths=3 "
    look_at("", simulate(PACKET "channel.tag=false", air, ROOM), false);
    const struct seen alone = seen;
    look_at("", simulate(PACKET "channel.tag_level_db=-10", air, ROOM), false);
    /* The simulation leaves more headroom with a tag, so only the shapes can agree. */
    double complex overlap = 0;
    double energy[2] = {0};
    for (size_t k = CENTRE - 16; k <= CENTRE + 16; k++) {
        overlap += seen.h_direct[k] * conjf(alone.h_direct[k]);
        energy[0] += cabc_power(seen.h_direct[k]);
        energy[1] += cabc_power(alone.h_direct[k]);
    }
    assert_between(cabc_to_db(1 - pow(cabs(overlap), 2) / (energy[0] * energy[1])), -100, -38);
}

static void the_source_symbols_lie_on_the_axes(void **state)
{
    (void)state;
    for (enum cabc_dsss_rate rate = 0; rate < CABC_DSSS_RATES; rate++) {
        look_at_packet((struct dsss_sender){{rate, false, 100}, .seed = 1, .level_db = -20});
        assert_near(seen.constellation, 1, 0.1);
    }
}

static void the_symbols_are_the_channels_times_the_source(void **state)
{
    (void)state;
    static const char *const cases[] = {"wifi.phy_rate=1 wifi.length=120",
                                        "wifi.phy_rate=11 wifi.length=1320 channels=2"};
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        char settings[256];
        snprintf(
            settings, sizeof settings,
            "conf/desk.cfg source.packets=1 channel.tag_level_db=-30 channel.tag_clock_ppm=0 %s",
            cases[i]);
        look_at(settings, simulate(settings, air, ROOM / 2), true);
        /* 1152 us, less the tag's lead. */
        assert_int_equal(seen.symbols, 285);
        assert_int_equal(seen.promised, 285);
        assert_in_range(seen.agreeing, 280, 285);
        assert_near(cabc_to_db(seen.tag_energy / seen.direct_energy), -30, 1.5);
        assert_between(seen.left_energy / seen.noise_energy, 0.8, 1.5);
        /* The oscillator steps by 0.016 rad from chip to chip, and does not add up. */
        assert_between(sqrt(seen.turned / 285), 0, 0.018);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_direct_path_shows_an_echo_at_the_inputs_scale),
        cmocka_unit_test(the_direct_path_holds_nothing_of_the_tag),
        cmocka_unit_test(the_source_symbols_lie_on_the_axes),
        cmocka_unit_test(the_symbols_are_the_channels_times_the_source),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
