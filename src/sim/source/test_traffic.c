#include "sim/source/test_traffic.h"

#include "base/fcs.h"
#include "base/numeric.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum {
    MOST_DATA_BYTES = 1 << 26
};

static enum cabc_status read_data(struct cabc_test_traffic *traffic, const char *path,
                                  struct cabc_arena *arena, struct cabc_error *error)
{
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    traffic->data = cabc_arena_alloc(arena, MOST_DATA_BYTES + 1, 1);
    traffic->data_bytes =
        traffic->data != NULL ? fread(traffic->data, 1, MOST_DATA_BYTES + 1, file) : 0;
    const int cause = ferror(file) != 0 ? errno : 0;
    fclose(file);
    if (cause != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(cause));
    }
    if (traffic->data_bytes == 0 || traffic->data_bytes > MOST_DATA_BYTES) {
        return CABC_FAIL(error, CABC_FAILED, "%s: the data to send must be 1 byte to 64 MiB", path);
    }
    if (traffic->frame.length <= cabc_test_frame_body(&traffic->frame) + CABC_FCS_BYTES) {
        return CABC_FAIL(error, CABC_INVALID,
                         "frames of %zu bytes have no room for data; raise --length",
                         traffic->frame.length);
    }
    return CABC_OK;
}

static size_t body_bytes(const struct cabc_test_traffic *traffic)
{
    return traffic->frame.length - cabc_test_frame_body(&traffic->frame) - CABC_FCS_BYTES;
}

/* The last frame of the data is padded with zeros, and then the data starts again. */
static void put_data(struct cabc_test_traffic *traffic, uint8_t *frame)
{
    uint8_t *body = frame + cabc_test_frame_body(&traffic->frame);
    const size_t taken = CABC_MIN(body_bytes(traffic), traffic->data_bytes - traffic->data_sent);
    memcpy(body, traffic->data + traffic->data_sent, taken);
    memset(body + taken, 0, body_bytes(traffic) - taken);
    traffic->data_sent = (traffic->data_sent + taken) % traffic->data_bytes;
    cabc_fcs_write(frame, traffic->frame.length);
}

static void write_frames(struct cabc_test_traffic *traffic)
{
    for (size_t i = 0; i < traffic->modulator.timing.frames_per_packet; i++) {
        uint8_t *frame = traffic->modulator.frames + i * traffic->frame.length;
        cabc_test_frame_write(&traffic->frame, frame);
        if (traffic->data != NULL) {
            put_data(traffic, frame);
        }
        traffic->frame.number++;
    }
}

static uint64_t gap_samples(const struct cabc_config *config,
                            const struct cabc_waveform_timing *timing)
{
    if (config->source.airtime > 0) {
        return (uint64_t)llround((double)timing->packet_samples * (1 / config->source.airtime - 1));
    }
    if (timing->continuous && !cabc_config_given(config, "source.gap_us")) {
        return 0;
    }
    return (uint64_t)llround(config->source.gap_us * 1e-6 * timing->rate_hz);
}

enum cabc_status cabc_test_traffic_open(struct cabc_test_traffic *traffic,
                                        const struct cabc_config *config,
                                        struct cabc_source_info *info, struct cabc_arena *arena,
                                        struct cabc_error *error)
{
    *traffic = (struct cabc_test_traffic){
        .frame = {.wifi = config->general.waveform == CABC_WAVEFORM_WIFI,
                  .length = info->timing.frame_bytes},
        .transmitters = (unsigned)config->source.transmitters,
        .gap_samples = gap_samples(config, &info->timing),
    };
    const enum cabc_status status = cabc_modulator_open(&traffic->modulator, config, arena, error);
    if (status != CABC_OK) {
        return status;
    }
    info->antennas = traffic->modulator.timing.antennas;
    info->streams = (size_t)traffic->modulator.timing.frame.streams;
    info->transmitters = traffic->transmitters;
    for (size_t t = 0; t < info->transmitters; t++) {
        info->level_db[t] = -config->source.step_db * (double)t;
    }
    write_frames(traffic);
    traffic->frame.number = 0;
    return config->source.data[0] != '\0' ? read_data(traffic, config->source.data, arena, error)
                                          : CABC_OK;
}

uint64_t cabc_test_traffic_data_packets(const struct cabc_test_traffic *traffic)
{
    const size_t packet_bytes = body_bytes(traffic) * traffic->modulator.timing.frames_per_packet;
    return (traffic->data_bytes - 1) / packet_bytes + 1;
}

struct cabc_scheduled_packet cabc_test_traffic_next(struct cabc_test_traffic *traffic)
{
    const uint64_t period = traffic->modulator.timing.packet_samples + traffic->gap_samples;
    traffic->frame.transmitter = (unsigned)(traffic->sent % traffic->transmitters);
    write_frames(traffic);
    return (struct cabc_scheduled_packet){&traffic->modulator, period * traffic->sent++,
                                          traffic->frame.transmitter};
}
