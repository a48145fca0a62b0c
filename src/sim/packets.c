#include "sim/packets.h"

#include "base/arena.h"
#include "base/fcs.h"
#include "base/numeric.h"
#include "dsp/kernels.h"
#include "receiver/waveforms.h"
#include "sim/test_frame.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_DATA_BYTES = 1 << 26,
    /* Chips of silence at each end: enough for a tag to arm, and for the channel to ring out. */
    MARGIN_CHIPS = 5,
};

/* Each further transmitter arrives so much weaker. */
static const double TRANSMITTER_STEP_DB = -4;

struct cabc_packets {
    struct cabc_arena arena;
    const struct cabc_waveform *waveform;
    void *transmitter;
    struct cabc_waveform_timing timing;
    struct cabc_test_frame frame;
    unsigned transmitters;
    uint8_t *frames;
    float complex *samples;
    float complex *silence;

    uint8_t *data;
    size_t data_bytes;
    size_t data_sent;

    uint64_t count; /* packets in all */
    uint64_t sent;
    uint64_t gap_samples;
    uint64_t end; /* of the whole signal */
    uint64_t position;
    uint64_t packet_start;
    uint64_t next_start;
};

static enum cabc_status read_data(struct cabc_packets *packets, const char *path,
                                  struct cabc_error *error)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    packets->data = cabc_arena_alloc(&packets->arena, MOST_DATA_BYTES + 1, 1);
    packets->data_bytes =
        packets->data != NULL ? fread(packets->data, 1, MOST_DATA_BYTES + 1, file) : 0;
    const int cause = ferror(file) != 0 ? errno : 0;
    fclose(file);
    if (cause != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(cause));
    }
    if (packets->data_bytes == 0 || packets->data_bytes > MOST_DATA_BYTES) {
        return CABC_FAIL(error, CABC_FAILED, "%s: the data to send must be 1 byte to 64 MiB", path);
    }
    if (packets->frame.length <= cabc_test_frame_body(&packets->frame) + CABC_FCS_BYTES) {
        return CABC_FAIL(error, CABC_INVALID,
                         "frames of %zu bytes have no room for data; raise --length",
                         packets->frame.length);
    }
    return CABC_OK;
}

static size_t body_bytes(const struct cabc_packets *packets)
{
    return packets->frame.length - cabc_test_frame_body(&packets->frame) - CABC_FCS_BYTES;
}

/* The last frame of the data is padded with zeros, and then the data starts again. */
static void put_data(struct cabc_packets *packets, uint8_t *frame)
{
    uint8_t *body = frame + cabc_test_frame_body(&packets->frame);
    const size_t taken = CABC_MIN(body_bytes(packets), packets->data_bytes - packets->data_sent);
    memcpy(body, packets->data + packets->data_sent, taken);
    memset(body + taken, 0, body_bytes(packets) - taken);
    packets->data_sent = (packets->data_sent + taken) % packets->data_bytes;
    cabc_fcs_write(frame, packets->frame.length);
}

static void make_packet(struct cabc_packets *packets)
{
    packets->frame.transmitter = (unsigned)(packets->sent % packets->transmitters);
    for (size_t i = 0; i < packets->timing.frames_per_packet; i++) {
        uint8_t *frame = packets->frames + i * packets->frame.length;
        cabc_test_frame_write(&packets->frame, frame);
        if (packets->data != NULL) {
            put_data(packets, frame);
        }
        packets->frame.number++;
    }
    packets->waveform->transmit(packets->transmitter, packets->frames, packets->samples);
}

static void schedule(struct cabc_packets *packets, const struct cabc_config *config, bool endless)
{
    const struct cabc_source_config *source = &config->source;
    const struct cabc_waveform_timing *timing = &packets->timing;
    const uint64_t margin = (uint64_t)(MARGIN_CHIPS * timing->chip_samples);
    if (source->airtime > 0) {
        packets->gap_samples =
            (uint64_t)llround((double)timing->packet_samples * (1 / source->airtime - 1));
    } else if (!timing->continuous || cabc_config_given(config, "source.gap_us")) {
        packets->gap_samples = (uint64_t)llround(source->gap_us * 1e-6 * timing->rate_hz);
    }
    const uint64_t period = timing->packet_samples + packets->gap_samples;
    const uint64_t duration = (uint64_t)llround(source->duration_s * timing->rate_hz);
    const bool counted = cabc_config_given(config, "source.packets");
    packets->next_start = margin;
    packets->count = counted || !(endless || duration > 0) ? (uint64_t)source->packets : UINT64_MAX;
    if (!counted && packets->data != NULL && duration == 0) {
        packets->count =
            (packets->data_bytes - 1) / (body_bytes(packets) * timing->frames_per_packet) + 1;
    }
    if (duration > 0) {
        const uint64_t room = duration + packets->gap_samples - CABC_MIN(duration, 2 * margin);
        packets->count = CABC_MIN(packets->count, room / period);
        packets->end = duration;
    } else if (endless) {
        packets->end = UINT64_MAX;
    } else {
        packets->end =
            2 * margin + packets->count * period - (packets->count > 0) * packets->gap_samples;
    }
}

static enum cabc_status build(struct cabc_packets *packets, const struct cabc_config *config,
                              struct cabc_source_info *info, struct cabc_error *error)
{
    const struct cabc_waveform_timing *timing = &packets->timing;
    packets->frames =
        cabc_arena_alloc(&packets->arena, timing->frames_per_packet, timing->frame_bytes);
    packets->samples = cabc_arena_alloc(&packets->arena, timing->packet_samples + CABC_KERNEL_STEP,
                                        sizeof(float complex));
    packets->silence = cabc_arena_alloc(&packets->arena, CABC_SEGMENT_SAMPLES + CABC_KERNEL_STEP,
                                        sizeof(float complex));
    if (packets->arena.failed) {
        return CABC_OUT_OF_MEMORY(error);
    }
    packets->transmitter = packets->waveform->create_transmitter(config, error);
    if (packets->transmitter == NULL) {
        return CABC_FAILED;
    }
    make_packet(packets);
    packets->frame.number = 0;
    const size_t block = (size_t)CABC_MAX(timing->chip_samples / 4, 4);
    if (!cabc_survey_measure(packets->samples, timing->packet_samples, block,
                             cabc_survey_lags(&config->channel), &info->survey)) {
        return CABC_OUT_OF_MEMORY(error);
    }
    info->survey.dc = 0;
    info->survey.floor = 0;
    info->survey.power = 1;
    return config->source.data[0] != '\0' ? read_data(packets, config->source.data, error)
                                          : CABC_OK;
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
    *packets = (struct cabc_packets){
        .arena = arena,
        .waveform = cabc_waveform_of(config),
        .timing = info->timing,
        .frame = {.wifi = config->general.waveform == CABC_WAVEFORM_WIFI,
                  .length = info->timing.frame_bytes},
        .transmitters = (unsigned)config->source.transmitters,
    };
    if (build(packets, config, info, error) != CABC_OK) {
        cabc_packets_destroy(packets);
        return NULL;
    }
    schedule(packets, config, endless);
    info->rate_hz = info->timing.rate_hz;
    info->transmitters = packets->transmitters;
    for (size_t t = 0; t < info->transmitters; t++) {
        info->level_db[t] = TRANSMITTER_STEP_DB * (double)t;
    }
    info->samples = packets->end == UINT64_MAX ? 0 : packets->end;
    return packets;
}

void cabc_packets_destroy(struct cabc_packets *packets)
{
    if (packets != NULL) {
        if (packets->transmitter != NULL) {
            packets->waveform->destroy_transmitter(packets->transmitter);
        }
        cabc_arena_free(&packets->arena);
    }
}

void cabc_packets_next(struct cabc_packets *packets, struct cabc_segment *segment)
{
    const uint64_t position = packets->position;
    *segment = (struct cabc_segment){.samples = packets->silence, .position = position};
    if (position == packets->next_start && packets->sent < packets->count) {
        make_packet(packets);
        packets->sent++;
        packets->packet_start = position;
        packets->next_start += packets->timing.packet_samples + packets->gap_samples;
        segment->frames = packets->frames;
    }
    uint64_t until = packets->sent < packets->count ? packets->next_start : packets->end;
    if (packets->sent > 0 && position < packets->packet_start + packets->timing.packet_samples) {
        segment->samples = packets->samples + (position - packets->packet_start);
        until = packets->packet_start + packets->timing.packet_samples;
    }
    segment->silent = segment->samples == packets->silence;
    segment->transmitter = packets->frame.transmitter;
    segment->count = (size_t)CABC_MIN(until - position, CABC_SEGMENT_SAMPLES);
    packets->position += segment->count;
}

void cabc_packets_wind_down(struct cabc_packets *packets)
{
    const uint64_t packet_end = packets->packet_start + packets->timing.packet_samples;
    packets->count = packets->sent;
    packets->end = packets->sent > 0 ? CABC_MAX(packets->position, packet_end) : packets->position;
}
