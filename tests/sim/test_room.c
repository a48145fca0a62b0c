/* Networks and rooms of tags: what the simulation says it sent, against 802.11 and the samples. */
#include "support/air.h"
#include "support/program.h"
#include "support/trial.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "measure/log.h"
#include "sim/simulation.h"

#include <string.h>

#define HOME "conf/home.cfg channel.clock_ppm=0 "
#define FLAT_AND_CLEAN                                                                             \
    "channel.tag=false channel.delay_spread_ns=0 "                                                 \
    "channel.snr_db=80 channel.dc_db=-100 channel.adc_bits=0 "

enum {
    BEACON = 0x80,
    DATA = 0x88,
    BLOCK_ACK = 0x94,
    RTS = 0xb4,
    CTS = 0xc4,
    ACK = 0xd4,
    NETWORK_AT = 14, /* in the transmitter's address */
    SAMPLES_PER_US = 20,
    MOST_US = 1000000,
};

static struct cabc_log sent;
static float power_in_us[MOST_US];

static void run_room(const char *settings)
{
    struct cabc_error error;
    struct cabc_config *config = configure(settings);
    cabc_log_free(&sent);
    struct cabc_simulation *simulation = cabc_simulation_create(
        config, &(struct cabc_simulation_plan){.truth = {.event = cabc_log_add, .user = &sent}},
        &error);
    if (simulation == NULL) {
        fail_msg("%s", error.message);
    }
    memset(power_in_us, 0, sizeof power_in_us);
    float complex block[100 * SAMPLES_PER_US];
    for (size_t us = 0, count = 1; count > 0; us += CABC_COUNT_OF(block) / SAMPLES_PER_US) {
        require(cabc_simulate(simulation, block, CABC_COUNT_OF(block), &count, NULL) == CABC_OK);
        for (size_t i = 0; i < count && us + i / SAMPLES_PER_US < MOST_US; i++) {
            power_in_us[us + i / SAMPLES_PER_US] += cabc_power(block[i]) / SAMPLES_PER_US;
        }
    }
    cabc_simulation_destroy(simulation);
    cabc_config_destroy(config);
}

static double level_db(const struct cabc_entry *packet)
{
    const size_t length_us = packet->frame.samples / SAMPLES_PER_US;
    double sum = 0;
    for (size_t us = 0; us < length_us; us++) {
        sum += power_in_us[packet->sample / SAMPLES_PER_US + us];
    }
    return cabc_to_db(sum / (double)length_us);
}

static double gap_after_us(const struct cabc_entry *packet, const struct cabc_entry *next)
{
    return (double)(next->sample - packet->sample - packet->frame.samples + 1) / SAMPLES_PER_US;
}

static void idle_routers_send_named_beacons_at_their_own_levels_and_offsets(void **state)
{
    (void)state;
    static const char *const names[] = {"home", "upstairs", "Café du coin"};
    const struct cabc_entry *last[3] = {0};
    run_room("conf/idle-router.cfg source.networks=3 source.duration_s=0.32 " FLAT_AND_CLEAN);
    assert_in_range(sent.frames.count, 9, 12);
    for (const struct cabc_entry *at = sent.frames.item; at < sent.frames.item + sent.frames.count;
         at++) {
        const uint8_t *bytes = at->frame.data;
        const size_t n = bytes[NETWORK_AT];
        require(bytes[0] == BEACON && n < 3);
        assert_true(at->frame.format == CABC_FORMAT_DSSS && at->frame.rate_mbps == 1);
        assert_in_range(at->frame.samples / SAMPLES_PER_US, 1800, 2600);
        assert_int_equal(bytes[37], strlen(names[n]));
        assert_memory_equal(bytes + 38, names[n], bytes[37]);
        size_t element = 36;
        while (element < at->frame.length - CABC_FCS_BYTES) {
            element += 2U + bytes[element + 1];
        }
        assert_int_equal(element, at->frame.length - CABC_FCS_BYTES);
        assert_near(level_db(at), -15 - 4.0 * (double)n, 0.5);
        /* Another's beacon may hold one up. */
        if (last[n] != NULL) {
            assert_near((double)(at->sample - last[n]->sample) / SAMPLES_PER_US, 102400, 2800);
        }
        last[n] = at;
    }
    require(last[0] != NULL && last[1] != NULL && last[2] != NULL);
    assert_true(last[0]->frame.cfo_hz == -35000 && last[1]->frame.cfo_hz != last[2]->frame.cfo_hz);
}

static void check_step(const struct cabc_entry *at, const struct cabc_entry *next, size_t gaps[2])
{
    const uint8_t type = at->frame.data[0];
    const uint8_t next_type = next->frame.data[0];
    const unsigned reserved_us = at->frame.data[2] | (unsigned)at->frame.data[3] << 8;
    const bool is_ofdm = at->frame.format != CABC_FORMAT_DSSS;
    if (type == BEACON || type == ACK || type == BLOCK_ACK) {
        assert_int_equal(reserved_us, 0);
        assert_true(gap_after_us(at, next) >= 28);
        return;
    }
    assert_near(gap_after_us(at, next), is_ofdm ? 16 : 10, 0.01);
    assert_true(reserved_us >= next->frame.samples / SAMPLES_PER_US + 10);
    assert_int_equal(next_type, type == RTS                ? CTS
                                : type == CTS              ? DATA
                                : next->frame.length == 32 ? BLOCK_ACK
                                                           : ACK);
    /* An answer goes to the sender of what it answers, over another path. */
    if (type != CTS) {
        assert_memory_equal(next->frame.data + 4, at->frame.data + 10, 6);
        assert_true(next->frame.cfo_hz != at->frame.cfo_hz);
    }
    gaps[is_ofdm] += type == CTS;
}

static void the_homes_exchanges_keep_802_11s_order_and_gaps_and_fill_the_airtime(void **state)
{
    (void)state;
    run_room(HOME "source.duration_s=0.4 source.airtime=0.35 channel.tag=false");
    size_t gaps[2] = {0};
    size_t formats[CABC_FORMAT_HE + 1] = {0};
    double airtime = 0;
    for (const struct cabc_entry *at = sent.frames.item;
         at + 1 < sent.frames.item + sent.frames.count; at++) {
        if (at[1].sample != at->sample) {
            check_step(at, at + 1, gaps);
            formats[at->frame.format]++;
            airtime += (double)at->frame.samples / (0.4 * 20e6);
        }
    }
    assert_near(airtime, 0.35, 0.04);
    assert_true(gaps[0] > 20 && gaps[1] > 20);
    assert_true(formats[CABC_FORMAT_LEGACY] > 20 && formats[CABC_FORMAT_HT] > 20);
}

static bool tag_sent_on(const struct cabc_entry *packet)
{
    const struct cabc_entry_range bursts = cabc_entries_all(&sent.bursts);
    const struct cabc_entry *burst = cabc_first_from(bursts, packet->sample - 10);
    return burst < bursts.end && burst->sample < packet->sample + 100;
}

static void the_tag_wakes_for_the_networks_above_its_threshold_and_no_others(void **state)
{
    (void)state;
    run_room("conf/idle-router.cfg source.networks=3 source.step_db=11 source.duration_s=0.21");
    for (size_t i = 0; i < sent.frames.count; i++) {
        const struct cabc_entry *beacon = &sent.frames.item[i];
        assert_int_equal(tag_sent_on(beacon), beacon->frame.data[NETWORK_AT] < 2);
    }
}

static void counted_tags_have_their_own_ids_levels_numbers_and_clocks(void **state)
{
    (void)state;
    run_room(DESK "wifi.phy_rate=6 wifi.length=4000 source.packets=1 tag.id=255 channel.tags=3 "
                  "channel.tag_level_db=-22 channel.tags_spread_db=10 tag.repeats=0");
    cabc_log_sort(&sent);
    const struct cabc_tag_message *first[3] = {0};
    for (size_t i = sent.messages.count; i-- > 0;) {
        const struct cabc_tag_message *message = &sent.messages.item[i].tag;
        const size_t k = (message->id + 1) % 256;
        require(k < 3);
        assert_near(message->level_db, -22 - 5.0 * (double)k, 1e-9);
        first[k] = message;
    }
    require(first[0] != NULL && first[1] != NULL && first[2] != NULL && sent.bursts.count == 3);
    assert_true(first[0]->seq == 0 && first[1]->seq != 0 && first[1]->seq != first[2]->seq);
    const struct cabc_entry *bursts = sent.bursts.item;
    assert_true(bursts[0].burst.chip_count != bursts[1].burst.chip_count ||
                bursts[0].burst.chip_count != bursts[2].burst.chip_count);
}

static void listed_tags_take_their_own_settings_and_their_turns(void **state)
{
    (void)state;
    run_room("source.packets=20 wifi.phy_rate=6 channel.tags_take_turns=true tag.repeats=0 "
             "channel.tags=({id=7;message=\"a\"},{id=9;spreading=2;level_db=-31})");
    assert_int_equal(sent.bursts.count, 20);
    for (size_t i = 0; i < sent.bursts.count; i++) {
        assert_int_equal(sent.bursts.item[i].burst.id, i % 2 == 0 ? 7 : 9);
        assert_int_equal(sent.bursts.item[i].burst.spreading, 1 + i % 2);
    }
    assert_true(sent.messages.count > 10);
    for (size_t i = 0; i < sent.messages.count; i++) {
        const struct cabc_tag_message *message = &sent.messages.item[i].tag;
        assert_int_equal(message->length, message->id == 7 ? 1 : strlen("hello"));
        assert_near(message->level_db, message->id == 7 ? -20 : -31, 0);
    }
}

/* With every tag too weak to matter but one, the difference in the air is that tag's alone. */
static void each_tag_reflects_at_its_level_over_its_own_path(void **state)
{
    (void)state;
    enum {
        SAMPLES = 14000
    };
    static float complex air[3][SAMPLES];
    for (int k = 0; k < 3; k++) {
        char settings[256];
        snprintf(settings, sizeof settings,
                 "channel.delay_spread_ns=25 channel.snr_db=200 channel.level_dbfs=0 "
                 "tag.mode=square channel.tags_spread_ppm=0 channel.tags_spread_us=0 "
                 "channel.tags=({level_db=%d},{level_db=%d})",
                 k == 1 ? -30 : -200, k == 2 ? -35 : -200);
        simulate(settings, air[k], SAMPLES);
    }
    double power[3] = {0};
    double complex product = 0;
    for (size_t i = 400; i < SAMPLES; i++) {
        power[0] += cabc_power(air[0][i]);
        power[1] += cabc_power(air[1][i] - air[0][i]);
        power[2] += cabc_power(air[2][i] - air[0][i]);
        product += (air[1][i] - air[0][i]) * conjf(air[2][i] - air[0][i]);
    }
    assert_near(cabc_to_db(power[1] / power[0]), -30, 0.3);
    assert_near(cabc_to_db(power[2] / power[0]), -35, 0.3);
    assert_between(cabs(product) / sqrt(power[1] * power[2]), 0, 0.95);
}

static void impossible_rooms_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"--set source.data_rates=24,mcs99", "\"mcs99\" in source.data_rates"},
        {"--set source.data_rates=24+stbc", "\"24+stbc\" in source.data_rates"},
        {"--set source.control_rates=,", "source.control_rates takes"},
        {"--set source.beacon_rate=1,2", "source.beacon_rate takes 1 rate"},
        {"--waveform ofdm", "source.networks"},
        {"--length 20", "wifi.length"},
        {"--set source.transmitters=2", "source.networks"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(cases); i++) {
        assert_refused(run_shell("cabc synth -c home -o a.cs8 %s", cases[i][0]), 2, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(idle_routers_send_named_beacons_at_their_own_levels_and_offsets),
        cmocka_unit_test(the_homes_exchanges_keep_802_11s_order_and_gaps_and_fill_the_airtime),
        cmocka_unit_test(the_tag_wakes_for_the_networks_above_its_threshold_and_no_others),
        cmocka_unit_test(counted_tags_have_their_own_ids_levels_numbers_and_clocks),
        cmocka_unit_test(listed_tags_take_their_own_settings_and_their_turns),
        cmocka_unit_test(each_tag_reflects_at_its_level_over_its_own_path),
        cmocka_unit_test(impossible_rooms_are_refused_by_name),
    };
    const int failures = cmocka_run_group_tests(tests, NULL, NULL);
    cabc_log_free(&sent);
    return failures;
}
