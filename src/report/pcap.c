/* A radiotap header is little-endian, with each field aligned to its size:
 *
 *     | version 1 | pad 1 | length 2 | present 4 | the fields whose bits are set, in order ... */
#include "report/pcap.h"

#include "base/clock.h"
#include "base/numeric.h"

#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>

#define MOST_HEADER_BYTES 64
#define MOST_FRAME_BYTES 65535

enum present_bit {
    TSFT = 0,
    FLAGS = 1,
    RATE = 2,
    CHANNEL = 3,
    SIGNAL_DB = 12,
    MCS = 19,
    AMPDU = 20,
    VHT = 21,
    HE = 23,
};
enum {
    FLAG_SHORT_PREAMBLE = 0x02,
    FLAG_HAS_FCS = 0x10,
    FLAG_BAD_FCS = 0x40
};
enum {
    CHANNEL_CCK = 0x20,
    CHANNEL_OFDM = 0x40,
    CHANNEL_2_GHZ = 0x80,
    CHANNEL_5_GHZ = 0x100,
    CHANNEL_HALF_RATE = 0x4000,
    CHANNEL_QUARTER_RATE = 0x8000,
};
enum {
    MCS_KNOWN = 0x3f, /* the bandwidth, index, guard interval, format, code and STBC */
    MCS_SHORT_GUARD = 0x04,
    MCS_LDPC = 0x10,
    MCS_STBC = 0x20,
};
enum {
    VHT_KNOWN = 0x45, /* STBC, the guard interval and the bandwidth */
    VHT_STBC = 0x01,
    VHT_SHORT_GUARD = 0x04,
};
enum {
    HE_KNOWN = 0x42e0, /* a single user; the MCS, DCM, code, STBC and bandwidth */
    HE_GUARD_KNOWN = 0x0002,
    HE_LDPC = 0x2000,
    HE_STBC = 0x8000,
};

struct cabc_pcap {
    const struct cabc_origin *origin;
    pcap_t *handle;
    pcap_dumper_t *dumper;
    uint8_t packet[MOST_HEADER_BYTES + MOST_FRAME_BYTES];
};

static bool is_wifi(const struct cabc_origin *origin)
{
    return origin->config->general.waveform == CABC_WAVEFORM_WIFI;
}

/* libpcap ignores failed writes, so its bytes go through an outfile, which does not. */
static ssize_t pass_to_outfile(void *file, const char *bytes, size_t count)
{
    cabc_put_bytes(file, bytes, count);
    return (ssize_t)count;
}

struct cabc_pcap *cabc_pcap_create(struct cabc_outfile *file, const struct cabc_origin *origin,
                                   struct cabc_error *error)
{
    struct cabc_pcap *pcap = calloc(1, sizeof *pcap);
    if (pcap == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    pcap->origin = origin;
    pcap->handle =
        pcap_open_dead(is_wifi(origin) ? DLT_IEEE802_11_RADIO : DLT_USER0, sizeof pcap->packet);
    FILE *stream = pcap->handle == NULL
                       ? NULL
                       : fopencookie(file, "w", (cookie_io_functions_t){.write = pass_to_outfile});
    pcap->dumper = stream == NULL ? NULL : pcap_dump_fopen(pcap->handle, stream);
    if (pcap->dumper == NULL) {
        cabc_pcap_destroy(pcap);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    pcap_dump_flush(pcap->dumper);
    return pcap;
}

void cabc_pcap_destroy(struct cabc_pcap *pcap)
{
    if (pcap == NULL) {
        return;
    }
    if (pcap->dumper != NULL) {
        pcap_dump_close(pcap->dumper);
    }
    if (pcap->handle != NULL) {
        pcap_close(pcap->handle);
    }
    free(pcap);
}

struct radiotap {
    uint8_t *bytes;
    size_t length;
    uint32_t present;
};

static void put(struct radiotap *header, uint64_t value, size_t size)
{
    while (header->length % size != 0) {
        header->bytes[header->length++] = 0;
    }
    for (size_t i = 0; i < size; i++) {
        header->bytes[header->length++] = (uint8_t)(value >> 8 * i);
    }
}

static void begin_field(struct radiotap *header, enum present_bit bit, uint64_t value, size_t size)
{
    header->present |= 1u << bit;
    put(header, value, size);
}

static void put_any_channel(struct radiotap *header, const struct cabc_config *config,
                            unsigned modulation)
{
    const double freq_mhz = (config->general.freq_hz + config->input.offset_hz) / 1e6;
    if (config->general.freq_hz <= 0 || freq_mhz < 1 || freq_mhz > UINT16_MAX) {
        return;
    }
    const int64_t width_mhz = config->wifi.bandwidth_mhz;
    begin_field(header, CHANNEL, (uint64_t)lround(freq_mhz), 2);
    put(header,
        modulation | (freq_mhz < 3000 ? CHANNEL_2_GHZ : CHANNEL_5_GHZ) |
            (width_mhz == 10 ? CHANNEL_HALF_RATE : 0) | (width_mhz == 5 ? CHANNEL_QUARTER_RATE : 0),
        2);
}

static unsigned space_time_streams(const struct cabc_frame *frame)
{
    return frame->streams * (frame->stbc ? 2 : 1);
}

/* With the headers. `slowdown` is 2 in a 10 MHz channel. */
static double preamble_length_us(const struct cabc_frame *frame, double slowdown)
{
    const unsigned ltfs = space_time_streams(frame);
    switch (frame->format) {
    case CABC_FORMAT_DSSS:
        return frame->short_preamble ? 96 : 192;
    case CABC_FORMAT_HT:
        return slowdown * (32 + 4 * ltfs);
    case CABC_FORMAT_VHT:
        return slowdown * (36 + 4 * ltfs);
    case CABC_FORMAT_HE:
        return slowdown * (36 + 3.2 * frame->ltf_size * ltfs) + 1e-3 * frame->guard_ns * ltfs;
    default:
        return slowdown * 20;
    }
}

static void put_ht(struct radiotap *header, const struct cabc_frame *frame)
{
    begin_field(header, MCS, MCS_KNOWN, 1);
    put(header,
        (frame->short_guard ? MCS_SHORT_GUARD : 0) | (frame->ldpc ? MCS_LDPC : 0) |
            (frame->stbc ? MCS_STBC : 0),
        1);
    put(header, (uint64_t)frame->mcs, 1);
}

/* | known 2 | flags 1 | bandwidth 1 | MCS and streams, 1 for each of four users | LDPC 1 | ids 3 |
 */
static void put_vht(struct radiotap *header, const struct cabc_frame *frame)
{
    begin_field(header, VHT, VHT_KNOWN, 2);
    put(header, (frame->stbc ? VHT_STBC : 0) | (frame->short_guard ? VHT_SHORT_GUARD : 0), 2);
    put(header, (unsigned)frame->mcs << 4 | frame->streams, 2);
    put(header, 0, 2);
    put(header, frame->ldpc, 2);
    put(header, 0, 2);
}

/* Six words: two say what is known. The guard counts from 0 for 0.8 us, the LTF's size from 1. */
static void put_he(struct radiotap *header, const struct cabc_frame *frame, double slowdown)
{
    const unsigned guard = (unsigned)(frame->guard_ns / slowdown) / 1600;
    begin_field(header, HE, HE_KNOWN, 2);
    put(header, HE_GUARD_KNOWN, 2);
    put(header,
        (unsigned)frame->mcs << 8 | (frame->ldpc ? HE_LDPC : 0) | (frame->stbc ? HE_STBC : 0), 2);
    put(header, 0, 2);
    put(header, guard << 4 | (frame->ltf_size / 2 + 1) << 6, 2);
    put(header, space_time_streams(frame), 2);
}

static size_t write_radiotap(const struct cabc_origin *origin, const struct cabc_item *item,
                             uint8_t *bytes)
{
    const struct cabc_frame *frame = &item->frame;
    struct radiotap header = {.bytes = bytes, .length = 8};
    const bool is_dsss = frame->format == CABC_FORMAT_DSSS;
    /* TSFT marks the frame's first bit, which follows the preamble. */
    const double slowdown = 20 / (double)origin->config->wifi.bandwidth_mhz;
    const double preamble_us = preamble_length_us(frame, slowdown);
    begin_field(&header, TSFT, (uint64_t)(cabc_air_time_s(origin, item) * 1e6 + preamble_us), 8);
    begin_field(&header, FLAGS,
                FLAG_HAS_FCS | (frame->fcs_ok ? 0 : FLAG_BAD_FCS) |
                    (frame->short_preamble ? FLAG_SHORT_PREAMBLE : 0),
                1);
    if (frame->format == CABC_FORMAT_LEGACY || is_dsss) {
        begin_field(&header, RATE, (uint64_t)lround(2 * frame->rate_mbps), 1);
    }
    put_any_channel(&header, origin->config, is_dsss ? CHANNEL_CCK : CHANNEL_OFDM);
    /* No radio here is calibrated in dBm; this field counts dB over any reference: the noise. */
    begin_field(&header, SIGNAL_DB, (uint64_t)lround(fmin(fmax(frame->snr_db, 0), UINT8_MAX)), 1);
    if (frame->format == CABC_FORMAT_HT) {
        put_ht(&header, frame);
    }
    if (frame->aggregated) {
        begin_field(&header, AMPDU, item->sample, 4); /* any number that its subframes share */
        put(&header, 0, 4);
    }
    if (frame->format == CABC_FORMAT_VHT) {
        put_vht(&header, frame);
    } else if (frame->format == CABC_FORMAT_HE) {
        put_he(&header, frame, slowdown);
    }
    struct radiotap start = {.bytes = bytes};
    put(&start, 0, 2);
    put(&start, header.length, 2);
    put(&start, header.present, 4);
    return header.length;
}

void cabc_pcap_frame(struct cabc_pcap *pcap, const struct cabc_item *item)
{
    const struct cabc_origin *origin = pcap->origin;
    const size_t header_bytes = is_wifi(origin) ? write_radiotap(origin, item, pcap->packet) : 0;
    const size_t kept = CABC_MIN(item->frame.length, MOST_FRAME_BYTES);
    memcpy(pcap->packet + header_bytes, item->frame.data, kept);

    const struct timespec time = cabc_timespec(origin->start_utc_s + cabc_air_time_s(origin, item));
    const struct pcap_pkthdr record = {
        .ts = {time.tv_sec, time.tv_nsec / 1000},
        .caplen = (bpf_u_int32)(header_bytes + kept),
        .len = (bpf_u_int32)(header_bytes + item->frame.length),
    };
    pcap_dump((u_char *)pcap->dumper, &record, pcap->packet);
    pcap_dump_flush(pcap->dumper);
}
