#include "sim/source/packets.h"

#include "base/numeric.h"
#include "sim/source/networks.h"
#include "sim/source/test_traffic.h"

/* Chips of silence at each end: enough for a tag to arm, and for the channel to ring out. */
static const double MARGIN_CHIPS = 5;

/* How long networks go on unless told: ten beacons from each. */
static const double NETWORKS_DURATION_S = 1;

struct cabc_packets {
    struct cabc_arena arena;
    struct cabc_networks *networks; /* NULL for test traffic */
    struct cabc_test_traffic test_traffic;
    uint64_t margin;

    uint64_t packets_left;
    uint64_t end; /* of the whole signal; UINT64_MAX until it is known */
    bool endless;
    uint64_t position;
    struct cabc_scheduled_packet packet; /* the one under way, or else the next */
    bool has_packet;
    unsigned last_transmitter;
};

static uint64_t packet_end(const struct cabc_packets *packets)
{
    return packets->packet.start + packets->packet.modulator->timing.packet_samples;
}

/* `free_at` is the end of the packet before. */
static void schedule_next(struct cabc_packets *packets, uint64_t free_at)
{
    packets->has_packet = packets->packets_left > 0;
    if (packets->has_packet) {
        packets->packets_left--;
        struct cabc_scheduled_packet next;
        if (packets->networks != NULL) {
            next = cabc_networks_next(packets->networks);
        } else {
            next = cabc_test_traffic_next(&packets->test_traffic);
        }
        next.start += packets->margin;
        packets->packet = next;
        packets->has_packet = packet_end(packets) + packets->margin <= packets->end;
    } else if (packets->end == UINT64_MAX && !packets->endless) {
        packets->end = free_at + packets->margin;
    }
}

/* Returns the length of the signal, or 0 if it is not known beforehand. */
static uint64_t set_limits(struct cabc_packets *packets, const struct cabc_config *config,
                           double rate_hz)
{
    const struct cabc_test_traffic *test = &packets->test_traffic;
    const bool counted = cabc_config_given(config, "source.packets");
    double duration_s = config->source.duration_s;
    if (packets->networks != NULL && duration_s == 0 && !counted && !packets->endless) {
        duration_s = NETWORKS_DURATION_S;
    }
    const uint64_t duration = (uint64_t)llround(duration_s * rate_hz);
    packets->end = duration > 0 ? duration : UINT64_MAX;
    packets->packets_left = (uint64_t)config->source.packets;
    if (!counted && duration == 0 && test->data != NULL) {
        packets->packets_left = cabc_test_traffic_data_packets(test);
    } else if (!counted && (duration > 0 || packets->endless)) {
        packets->packets_left = UINT64_MAX;
    }
    if (duration > 0 || packets->endless || packets->networks != NULL) {
        return duration;
    }
    const uint64_t count = packets->packets_left;
    return 2 * packets->margin + count * test->modulator.timing.packet_samples +
           (count > 0 ? count - 1 : 0) * test->gap_samples;
}

/* Our packets have unit power and nothing between them, so only their spectrum is measured. */
static bool measure(struct cabc_modulator *typical, const struct cabc_config *config,
                    struct cabc_source_levels *levels)
{
    const struct cabc_waveform_timing *timing = &typical->timing;
    cabc_modulate(typical);
    const bool measured = cabc_measure_levels(typical->samples, timing->packet_samples,
                                              (size_t)CABC_MAX(timing->chip_samples / 4, 4),
                                              cabc_correlation_lags(&config->channel), levels);
    levels->dc = 0;
    levels->floor = 0;
    levels->power = 1;
    return measured;
}

static enum cabc_status build(struct cabc_packets *packets, const struct cabc_config *config,
                              struct cabc_source_info *info, struct cabc_error *error)
{
    struct cabc_modulator *typical = &packets->test_traffic.modulator;
    if (config->source.networks > 0) {
        packets->networks = cabc_networks_create(config, info, error);
        if (packets->networks == NULL) {
            return CABC_FAILED;
        }
        typical = cabc_networks_typical(packets->networks);
    } else if (cabc_test_traffic_open(&packets->test_traffic, config, info, &packets->arena,
                                      error) != CABC_OK) {
        return CABC_FAILED;
    }
    if (!measure(typical, config, &info->levels)) {
        return CABC_OUT_OF_MEMORY(error);
    }
    packets->margin = (uint64_t)(MARGIN_CHIPS * info->timing.chip_samples);
    info->rate_hz = info->timing.rate_hz;
    info->samples = set_limits(packets, config, info->rate_hz);
    schedule_next(packets, packets->margin);
    return CABC_OK;
}

struct cabc_packets *cabc_packets_create(const struct cabc_config *config, bool endless,
                                         struct cabc_source_info *info, struct cabc_error *error)
{
    struct cabc_arena arena = {0};
    struct cabc_packets *packets = cabc_arena_alloc(&arena, 1, sizeof *packets);
    if (packets == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    *packets = (struct cabc_packets){.arena = arena, .endless = endless};
    if (build(packets, config, info, error) != CABC_OK) {
        cabc_packets_destroy(packets);
        return NULL;
    }
    return packets;
}

void cabc_packets_destroy(struct cabc_packets *packets)
{
    if (packets != NULL) {
        cabc_networks_destroy(packets->networks);
        cabc_modulator_close(&packets->test_traffic.modulator);
        cabc_arena_free(&packets->arena);
    }
}

void cabc_packets_next(struct cabc_packets *packets, struct cabc_source_segment *segment)
{
    const struct cabc_scheduled_packet *packet = &packets->packet;
    const uint64_t position = packets->position;
    if (packets->has_packet && position == packet_end(packets)) {
        schedule_next(packets, position);
    }
    *segment = (struct cabc_source_segment){.position = position};
    uint64_t until = packets->has_packet ? packet->start : packets->end;
    if (packets->has_packet && position >= packet->start) {
        if (position == packet->start) {
            cabc_modulate(packet->modulator);
            segment->frames = packet->modulator->frames;
            segment->timing = &packet->modulator->timing;
        }
        segment->samples = packet->modulator->samples + (position - packet->start);
        segment->antennas = packet->modulator->timing.antennas;
        segment->stride = packet->modulator->timing.packet_samples;
        packets->last_transmitter = packet->transmitter;
        until = packet_end(packets);
    }
    segment->transmitter = packets->last_transmitter;
    segment->count = (size_t)CABC_MIN(until - position, CABC_SEGMENT_SAMPLES);
    packets->position += segment->count;
}

void cabc_packets_wind_down(struct cabc_packets *packets)
{
    packets->has_packet = packets->has_packet && packets->position > packets->packet.start;
    packets->packets_left = 0;
    packets->end = packets->has_packet ? packet_end(packets) : packets->position;
}
