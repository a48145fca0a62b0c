#include "sim/source/networks.h"

#include "sim/source/mac_frames.h"
#include "sim/source/packet_kinds.h"

enum {
    /* At 20 MS/s; a narrower channel stretches them with its clock. */
    SAMPLES_PER_US = 20,
    SIFS_US = 10,
    SIGNAL_EXTENSION_US = 6, /* of silence, after OFDM; at 5 GHz it is part of the SIFS */
    SLOT_US = 9,
    CONTENTION_SLOTS = 16,
    MOST_STEPS = 4,
};

/* Of the exchanges: the shares that are in the first network, that come from a router, and that
 * carry a brief frame. A download is mostly full frames down, and acknowledgements up. */
static const double FIRST_NETWORK_SHARE = 0.6;
static const double DOWNLINK_SHARE = 0.7;
static const double BRIEF_DOWNLINK_SHARE = 0.1;
static const double BRIEF_UPLINK_SHARE = 0.8;

/* A client arrives up to this much weaker than its router. */
static const double CLIENT_SPREAD_DB = 10;

/* Each router's timer is off by up to this much, so that their beacons drift past each other. */
static const double TIMER_PPM = 25;

struct router {
    double beacon_due;
    double beacon_period;
    uint64_t uptime_us; /* at the start */
};

struct step {
    enum cabc_mac_type type;
    struct cabc_modulator *modulator;
    bool from_router;
    uint64_t start;
};

struct cabc_networks {
    struct cabc_arena arena;
    struct cabc_packet_kinds kinds;
    struct cabc_draws draws;
    struct cabc_draws payload_draws;
    enum cabc_protection protection;
    double us_per_sample;
    unsigned count;
    struct router routers[CABC_MAX_NETWORKS];
    uint64_t frames_sent[CABC_MAX_STATIONS];
    double data_share; /* of the time */
    double data_due;

    /* The exchange under way, or a beacon. */
    unsigned network;
    struct step steps[MOST_STEPS];
    size_t step_count;
    size_t steps_taken;
    uint64_t next_start;   /* a SIFS after its last step */
    uint64_t first_number; /* of its data frames */
};

static bool chance(struct cabc_networks *networks, double share)
{
    return cabc_draw_uniform(&networks->draws) < share;
}

static size_t draw_below(struct cabc_networks *networks, size_t limit)
{
    return (size_t)(cabc_draw_uniform(&networks->draws) * (double)limit);
}

static void place_stations(struct cabc_networks *networks, const struct cabc_config *config,
                           struct cabc_source_info *info)
{
    const double interval = CABC_BEACON_INTERVAL_US / networks->us_per_sample;
    double beacon_share = 0;
    for (unsigned n = 0; n < networks->count; n++) {
        struct cabc_draws draws =
            cabc_draws_of(cabc_seed_of_part(config->general.seed, n), CABC_DRAWS_ROUTERS);
        struct router *router = &networks->routers[n];
        router->beacon_due = interval * cabc_draw_uniform(&draws);
        router->beacon_period =
            interval * (1 + 1e-6 * TIMER_PPM * (2 * cabc_draw_uniform(&draws) - 1));
        router->uptime_us = (cabc_draw_bits(&draws) >> 40) * CABC_BEACON_INTERVAL_US -
                            (uint64_t)(router->beacon_due * networks->us_per_sample);
        info->level_db[n] = -config->source.step_db * n;
        info->level_db[networks->count + n] =
            info->level_db[n] - CLIENT_SPREAD_DB * cabc_draw_uniform(&draws);
        beacon_share += (double)networks->kinds.beacons[n].timing.packet_samples / interval;
    }
    info->antennas = networks->kinds.most_antennas;
    info->streams = networks->kinds.most_streams;
    networks->data_share = config->source.airtime - beacon_share;
    networks->data_due = networks->data_share > 0 ? 0 : INFINITY;
    info->transmitters = (size_t)networks->count * (networks->data_share > 0 ? 2 : 1);
}

static enum cabc_status check(const struct cabc_config *config, struct cabc_error *error)
{
    if (config->general.waveform != CABC_WAVEFORM_WIFI) {
        return CABC_FAIL(error, CABC_INVALID,
                         "networks are Wi-Fi; set source.networks to 0 for another waveform");
    }
    if (config->source.data[0] != '\0' || config->source.transmitters > 1) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s is for test packets, not for networks; set source.networks to 0",
                         config->source.transmitters > 1 ? "source.transmitters" : "source.data");
    }
    return CABC_OK;
}

struct cabc_networks *cabc_networks_create(const struct cabc_config *config,
                                           struct cabc_source_info *info, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_networks *networks = cabc_arena_alloc(&arena, 1, sizeof *networks);
    if (networks == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    networks->arena = arena;
    if (check(config, error) != CABC_OK ||
        cabc_packet_kinds_open(&networks->kinds, config, &networks->arena, error) != CABC_OK) {
        cabc_networks_destroy(networks);
        return NULL;
    }
    networks->draws = cabc_draws_of(config->general.seed, CABC_DRAWS_TRAFFIC);
    networks->payload_draws = cabc_draws_of(config->general.seed, CABC_DRAWS_PAYLOAD);
    networks->protection = config->source.protection;
    networks->us_per_sample = 1e6 / info->timing.rate_hz;
    networks->count = (unsigned)config->source.networks;
    place_stations(networks, config, info);
    return networks;
}

void cabc_networks_destroy(struct cabc_networks *networks)
{
    if (networks != NULL) {
        cabc_packet_kinds_close(&networks->kinds);
        cabc_arena_free(&networks->arena);
    }
}

struct cabc_modulator *cabc_networks_typical(struct cabc_networks *networks)
{
    struct cabc_modulator *beacon = &networks->kinds.beacons[0];
    const struct cabc_mac_frame frame = {.type = CABC_MAC_BEACON,
                                         .length = beacon->timing.frame_bytes};
    cabc_mac_frame_write(&frame, &networks->payload_draws, beacon->frames);
    return beacon;
}

/* A Wi-Fi packet's last sample is only the tail of its pulse. */
static uint64_t end_of(const struct step *step)
{
    return step->start + step->modulator->timing.packet_samples - 1;
}

static void add_step(struct cabc_networks *networks, enum cabc_mac_type type,
                     struct cabc_modulator *modulator, bool from_router)
{
    const bool extended = modulator->timing.frame.format != CABC_FORMAT_DSSS;
    const uint64_t gap_us = SIFS_US + (extended ? SIGNAL_EXTENSION_US : 0);
    struct step *step = &networks->steps[networks->step_count++];
    *step = (struct step){type, modulator, from_router, networks->next_start};
    networks->next_start = end_of(step) + gap_us * SAMPLES_PER_US;
}

static void add_protection(struct cabc_networks *networks, bool downlink)
{
    struct cabc_control_kind *control =
        &networks->kinds.control[draw_below(networks, networks->kinds.control_count)];
    const size_t protection = networks->protection == CABC_PROTECTION_MIXED
                                  ? draw_below(networks, CABC_PROTECTION_MIXED)
                                  : networks->protection;
    if (protection == CABC_PROTECTION_RTS_CTS) {
        add_step(networks, CABC_MAC_RTS, &control->rts, downlink);
        add_step(networks, CABC_MAC_CTS, &control->cts, !downlink);
    } else if (protection == CABC_PROTECTION_CTS_TO_SELF) {
        add_step(networks, CABC_MAC_CTS_TO_SELF, &control->cts, downlink);
    }
}

/* Exchanges arrive as a Poisson process that fills their share of the airtime. */
static void plan_exchange(struct cabc_networks *networks)
{
    const bool first = chance(networks, FIRST_NETWORK_SHARE) || networks->count == 1;
    const bool downlink = chance(networks, DOWNLINK_SHARE);
    const bool brief = chance(networks, downlink ? BRIEF_DOWNLINK_SHARE : BRIEF_UPLINK_SHARE);
    struct cabc_data_kind *kind =
        &networks->kinds.data[draw_below(networks, networks->kinds.data_count)];
    networks->network = first ? 0 : 1 + (unsigned)draw_below(networks, networks->count - 1);
    add_protection(networks, downlink);
    add_step(networks, CABC_MAC_DATA, brief ? &kind->brief : &kind->full, downlink);
    add_step(networks, kind->full.timing.frames_per_packet > 1 ? CABC_MAC_BLOCK_ACK : CABC_MAC_ACK,
             &kind->ack, !downlink);
    double samples = 0;
    for (size_t i = 0; i < networks->step_count; i++) {
        samples += (double)networks->steps[i].modulator->timing.packet_samples;
    }
    networks->data_due -= samples / networks->data_share * log(cabc_draw_uniform(&networks->draws));
}

/* CSMA/CA without collisions: whoever is due waits until the medium has been free for a DIFS, which
 * is a SIFS and two slots, and for a random number of slots more. A beacon that is due by then goes
 * before any data. */
static void contend(struct cabc_networks *networks)
{
    const uint64_t slots = 2 + draw_below(networks, CONTENTION_SLOTS);
    const double free_at = (double)(networks->next_start + slots * SLOT_US * SAMPLES_PER_US);
    unsigned soonest = 0;
    for (unsigned n = 1; n < networks->count; n++) {
        soonest =
            networks->routers[n].beacon_due < networks->routers[soonest].beacon_due ? n : soonest;
    }
    struct router *router = &networks->routers[soonest];
    const bool beacon = router->beacon_due <= fmax(networks->data_due, free_at);
    networks->next_start =
        (uint64_t)fmax(beacon ? router->beacon_due : networks->data_due, free_at);
    networks->step_count = 0;
    networks->steps_taken = 0;
    if (beacon) {
        networks->network = soonest;
        router->beacon_due += router->beacon_period;
        add_step(networks, CABC_MAC_BEACON, &networks->kinds.beacons[soonest], true);
    } else {
        plan_exchange(networks);
    }
}

struct cabc_scheduled_packet cabc_networks_next(struct cabc_networks *networks)
{
    if (networks->steps_taken == networks->step_count) {
        contend(networks);
    }
    const struct step *step = &networks->steps[networks->steps_taken++];
    const struct cabc_waveform_timing *timing = &step->modulator->timing;
    const unsigned station = networks->network + (step->from_router ? 0 : networks->count);
    const uint64_t reserved = end_of(&networks->steps[networks->step_count - 1]) - end_of(step);
    const bool numbered = step->type == CABC_MAC_BEACON || step->type == CABC_MAC_DATA;
    networks->first_number = numbered ? networks->frames_sent[station] : networks->first_number;
    struct cabc_mac_frame frame = {
        .type = step->type,
        .length = timing->frame_bytes,
        .network = networks->network,
        .from_router = step->from_router,
        .duration_us = (unsigned)ceil((double)reserved * networks->us_per_sample),
        .number = networks->first_number,
        .time_us = networks->routers[networks->network].uptime_us +
                   (uint64_t)((double)step->start * networks->us_per_sample),
    };
    for (size_t i = 0; i < timing->frames_per_packet; i++, frame.number++) {
        cabc_mac_frame_write(&frame, &networks->payload_draws,
                             step->modulator->frames + i * frame.length);
    }
    networks->frames_sent[station] += numbered ? timing->frames_per_packet : 0;
    return (struct cabc_scheduled_packet){step->modulator, step->start, station};
}
