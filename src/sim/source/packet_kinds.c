#include "sim/source/packet_kinds.h"

#include "sim/source/mac_frames.h"

#include <stdio.h>
#include <string.h>

#define SEPARATORS ", \t"

enum {
    FIRST_BEACON_BYTES = 280,
    BRIEF_DATA_BYTES = 102, /* a TCP header with its timestamps, in IP, LLC and CCMP */
};

struct maker {
    struct cabc_packet_kinds *kinds;
    const struct cabc_config *given;
    struct cabc_config config; /* of the kind under way */
    struct cabc_arena *arena;
    struct cabc_error *error;
};

static bool set_option(struct maker *maker, const char *option)
{
    char assignment[64];
    snprintf(assignment, sizeof assignment, "wifi.%.50s%s", option,
             strchr(option, '=') == NULL ? "=true" : "");
    return cabc_config_assign(&maker->config, assignment, maker->error) == CABC_OK;
}

/* Only the channel's width and the length are kept of the wifi section. */
static bool set_rate(struct maker *maker, const char *rate)
{
    struct cabc_config *config = &maker->config;
    cabc_config_init(config);
    config->source = maker->given->source;
    config->general.seed = maker->given->general.seed;
    config->wifi.bandwidth_mhz = maker->given->wifi.bandwidth_mhz;
    config->wifi.length = maker->given->wifi.length;
    char text[CABC_TEXT_BYTES];
    snprintf(text, sizeof text, "%s", rate);
    char *rest = text;
    bool set =
        cabc_config_set(config, "wifi.phy_rate", strsep(&rest, "+"), maker->error) == CABC_OK;
    while (set && rest != NULL) {
        set = set_option(maker, strsep(&rest, "+"));
    }
    return set;
}

static bool open_kind(struct maker *maker, struct cabc_modulator *modulator, int64_t length)
{
    maker->config.wifi.length = length;
    const enum cabc_status status =
        cabc_modulator_open(modulator, &maker->config, maker->arena, maker->error);
    maker->kinds->most_antennas = CABC_MAX(maker->kinds->most_antennas, modulator->timing.antennas);
    maker->kinds->most_streams =
        CABC_MAX(maker->kinds->most_streams, (size_t)modulator->timing.frame.streams);
    return status == CABC_OK;
}

/* An ACK goes at a basic rate of the data's own modulation, no faster than the data. */
static const char *ack_rate(const struct cabc_waveform_timing *data)
{
    const double at_20_mhz = data->frame.rate_mbps * 20e6 / data->rate_hz;
    return data->frame.format == CABC_FORMAT_DSSS ? "1" : at_20_mhz < 24 ? "6" : "24";
}

static bool open_data(struct maker *maker)
{
    struct cabc_data_kind *kind = &maker->kinds->data[maker->kinds->data_count++];
    if (maker->config.wifi.length < CABC_LEAST_DATA_BYTES) {
        cabc_error_set(maker->error, CABC_INVALID,
                       "a network's data frames need %d bytes; raise wifi.length",
                       CABC_LEAST_DATA_BYTES);
        return false;
    }
    return open_kind(maker, &kind->full, maker->config.wifi.length) &&
           open_kind(maker, &kind->brief, CABC_MIN(maker->config.wifi.length, BRIEF_DATA_BYTES)) &&
           set_rate(maker, ack_rate(&kind->full.timing)) &&
           open_kind(maker, &kind->ack,
                     kind->full.timing.frames_per_packet > 1 ? CABC_BLOCK_ACK_BYTES
                                                             : CABC_ACK_BYTES);
}

static bool open_control(struct maker *maker)
{
    struct cabc_control_kind *kind = &maker->kinds->control[maker->kinds->control_count++];
    return open_kind(maker, &kind->rts, CABC_RTS_BYTES) &&
           open_kind(maker, &kind->cts, CABC_CTS_BYTES);
}

static bool open_beacons(struct maker *maker)
{
    const size_t lengths = CABC_MOST_BEACON_BYTES - CABC_LEAST_BEACON_BYTES + 1;
    struct cabc_draws draws = cabc_draws_of(maker->given->general.seed, CABC_DRAWS_BEACONS);
    bool opened = true;
    for (int64_t n = 0; n < maker->given->source.networks && opened; n++) {
        const size_t drawn = CABC_LEAST_BEACON_BYTES + cabc_draw_bits(&draws) % lengths;
        opened = open_kind(maker, &maker->kinds->beacons[n],
                           n == 0 ? FIRST_BEACON_BYTES : (int64_t)drawn);
    }
    return opened;
}

static bool open_list(struct maker *maker, const char *key, size_t most,
                      bool (*open)(struct maker *maker))
{
    char list[CABC_TEXT_BYTES];
    snprintf(list, sizeof list, "%s", (const char *)cabc_config_field(maker->given, key));
    char *rest = NULL;
    size_t count = 0;
    const char *rate = strtok_r(list, SEPARATORS, &rest);
    for (; rate != NULL && count < most; rate = strtok_r(NULL, SEPARATORS, &rest), count++) {
        if (!set_rate(maker, rate) || !open(maker)) {
            const struct cabc_error cause = *maker->error;
            cabc_error_set(maker->error, cause.status, "\"%.40s\" in %s: %s", rate, key,
                           cause.message);
            return false;
        }
    }
    if (count == 0 || rate != NULL) {
        cabc_error_set(maker->error, CABC_INVALID, "%s takes %s%zu rate%s", key,
                       most > 1 ? "1 to " : "", most, most > 1 ? "s" : "");
    }
    return count > 0 && rate == NULL;
}

static bool open_exchanges(struct maker *maker)
{
    const struct cabc_config *given = maker->given;
    maker->config = *given;
    const bool listed =
        given->source.data_rates[0] != '\0' && !cabc_config_given(given, "wifi.phy_rate");
    return (listed ? open_list(maker, "source.data_rates", CABC_MAX_RATES, open_data)
                   : open_data(maker)) &&
           open_list(maker, "source.control_rates", CABC_MAX_RATES, open_control);
}

enum cabc_status cabc_packet_kinds_open(struct cabc_packet_kinds *kinds,
                                        const struct cabc_config *config, struct cabc_arena *arena,
                                        struct cabc_error *error)
{
    struct cabc_error cause;
    struct maker maker = {.kinds = kinds, .given = config, .arena = arena, .error = &cause};
    if (!open_list(&maker, "source.beacon_rate", 1, open_beacons) ||
        (config->source.airtime > 0 && !open_exchanges(&maker))) {
        return CABC_FAIL(error, cause.status, "%s", cause.message);
    }
    return CABC_OK;
}

void cabc_packet_kinds_close(struct cabc_packet_kinds *kinds)
{
    for (size_t i = 0; i < CABC_MAX_NETWORKS; i++) {
        cabc_modulator_close(&kinds->beacons[i]);
    }
    for (size_t i = 0; i < CABC_MAX_RATES; i++) {
        cabc_modulator_close(&kinds->data[i].full);
        cabc_modulator_close(&kinds->data[i].brief);
        cabc_modulator_close(&kinds->data[i].ack);
        cabc_modulator_close(&kinds->control[i].rts);
        cabc_modulator_close(&kinds->control[i].cts);
    }
}
