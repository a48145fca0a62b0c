/* Wi-Fi headers that pass their parity and CRC, whatever they say, and frames that pass their FCS.
 * Damage to samples never gets that far, but any transmitter can. */
#include "fuzz/target.h"
#include "support/air.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "config/config.h"
#include "report/describe.h"
#include "report/printable.h"
#include "wifi/dsss/format/modulator.h"
#include "wifi/format/ampdu.h"
#include "wifi/format/signal_fields.h"
#include "wifi/transmit/spatial_mapping.h"
#include "wifi/transmit/transmitter.h"

#include <string.h>

enum {
    PAYLOAD_BYTES = 96,
    SILENCE = 400, /* samples around a packet */
    RECEIVE_ANTENNAS = 2,
    L_SIG_PARITY_BIT = 17,
};

struct claim {
    uint8_t format;
    uint8_t antennas;
    uint8_t detector;
    uint8_t noise;
    uint16_t cut; /* the packet stops after so many times 16 samples, unless 0 */
    uint16_t frame_bytes;
    struct cabc_ppdu_headers headers;
    uint8_t payload[PAYLOAD_BYTES]; /* repeats to fill the PSDU */
};

static struct claim sealed(const uint8_t *bytes, size_t size)
{
    struct claim claim = {0};
    memcpy(&claim, bytes, CABC_MIN(size, sizeof claim));
    claim.format %= PPDU_DSSS + 1;
    struct cabc_ppdu_headers *headers = &claim.headers;
    headers->l_sig &= (1U << L_SIG_PARITY_BIT) - 1;
    headers->l_sig |= (uint64_t)__builtin_parityll(headers->l_sig) << L_SIG_PARITY_BIT;
    const unsigned covered = claim.format == PPDU_HE ? 42 : 34;
    const unsigned crc = cabc_ppdu_crc8(headers->sig_a, covered);
    headers->sig_a &= (1ULL << covered) - 1;
    headers->sig_a |= (uint64_t)(claim.format == PPDU_HE ? crc & 0xf : crc) << covered;
    headers->sig_b &= (1U << 20) - 1;
    return claim;
}

static void check_words(const struct cabc_frame *frame)
{
    const struct cabc_frame_words words = cabc_describe_frame(frame);
    for (const char *c = words.contents; *c != '\0'; c++) {
        require((unsigned char)*c >= ' ' && *c != '\x7f');
    }
    require(cabc_is_printable((const uint8_t *)words.contents, strlen(words.contents)));
}

static void fill(const struct claim *claim, uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        bytes[i] = claim->payload[i % PAYLOAD_BYTES];
    }
    if (count > CABC_FCS_BYTES) {
        cabc_fcs_write(bytes, count);
    }
}

/* One frame if it fits, or else the bare payload, whose delimiters may say anything. */
static const uint8_t *psdu_of(const struct claim *claim, const struct cabc_ppdu_layout *layout)
{
    static uint8_t frame[UINT16_MAX];
    static uint8_t psdu[PPDU_MAX_BYTES];
    const size_t length = claim->frame_bytes % 4096;
    if (layout->mode.aggregated && length > 0 &&
        cabc_ampdu_bytes(1, length) + WIFI_DELIMITER_BYTES <= layout->psdu_bytes) {
        fill(claim, frame, length);
        cabc_psdu_pack(layout, frame, 1, length, psdu);
    } else {
        fill(claim, psdu, layout->psdu_bytes);
    }
    return psdu;
}

static void check_symbols(const struct cabc_ppdu_layout *layout)
{
    require(layout->symbols > PPDU_L_SIG_SYMBOL && layout->symbols <= PPDU_MAX_SYMBOLS);
    size_t end = 0;
    for (size_t i = 0; i < layout->symbols; i++) {
        const struct cabc_ppdu_symbol *symbol = &layout->symbol[i];
        require(symbol->start == end && symbol->bins <= PPDU_MAX_BINS);
        end += symbol->prefix + symbol->bins;
    }
    require(end <= layout->samples);
    require(!layout->has_pilots || (layout->samples <= PPDU_MAX_SAMPLES &&
                                    layout->space_time_streams <= PPDU_MAX_STREAMS));
}

/* The parsers alone, which is a thousand times faster than the air. */
static bool run_layout(const uint8_t *bytes, size_t size)
{
    static struct cabc_ppdu_layout layout;
    const struct claim claim = sealed(bytes, size);
    check_words(&(struct cabc_frame){.format = CABC_FORMAT_DSSS,
                                     .data = bytes,
                                     .length = size,
                                     .fcs_ok = size > CABC_FCS_BYTES});
    if (claim.format == PPDU_DSSS) {
        return true;
    }
    const bool good = cabc_ppdu_read_headers(claim.format, &claim.headers, &layout);
    check_symbols(&layout);
    if (!good || layout.obstacle != PPDU_DECODABLE) {
        return good;
    }
    require(layout.psdu_bytes <= PPDU_MAX_BYTES);
    require(isfinite(cabc_ppdu_describe(&layout, 20e6).rate_mbps));
    const uint8_t *psdu = psdu_of(&claim, &layout);
    size_t offset = 0;
    for (size_t length; (length = cabc_psdu_next_frame(&layout, psdu, &offset)) > 0;
         offset += length) {
        require(offset + length <= layout.psdu_bytes);
    }
    return true;
}

static void lay_out_plainly(enum cabc_ppdu_format format, struct cabc_ppdu_layout *layout)
{
    const struct cabc_wifi_transmission plain = {
        .mode = {.format = format, .mcs = 1, .aggregated = format >= PPDU_VHT},
        .frames = 1,
        .frame_bytes = 40};
    require(cabc_wifi_lay_out(&plain, layout));
}

struct packet {
    size_t antennas;
    size_t samples; /* from each */
    float complex
        sent[CABC_MAX(DSSS_MAX_SAMPLES + 1, WIFI_MAX_TX_ANTENNAS *(PPDU_MAX_SAMPLES + 1))];
};

static void send_dsss(const struct claim *claim, struct packet *packet)
{
    static uint8_t frame[DSSS_MAX_BYTES];
    const enum cabc_dsss_rate rate = claim->headers.l_sig % CABC_DSSS_RATES;
    const struct cabc_dsss_mode mode = {rate, rate > CABC_DSSS_1_MBPS && claim->headers.sig_b % 2,
                                        1 + claim->frame_bytes % DSSS_MAX_BYTES};
    fill(claim, frame, mode.bytes);
    cabc_dsss_modulate(&mode, frame, packet->sent);
    packet->antennas = 1;
    packet->samples = cabc_dsss_samples(&mode) + 1;
}

/* The packet is what its headers say if it can be, and otherwise they lie about a plain one. */
static void send_ofdm(const struct claim *claim, struct packet *packet)
{
    static struct cabc_ppdu_layout layout;
    static struct cabc_wifi_transmitter *transmitter;
    transmitter = transmitter != NULL ? transmitter : cabc_wifi_transmitter_create(NULL);
    if (!cabc_ppdu_read_headers(claim->format, &claim->headers, &layout) || !layout.has_pilots ||
        layout.modulation.point_bits == 0) {
        lay_out_plainly(claim->format, &layout);
        layout.headers = claim->headers;
    }
    packet->antennas = layout.space_time_streams;
    packet->samples = layout.samples + 1;
    cabc_wifi_modulate(transmitter, &layout, packet->antennas, 1, 1 + claim->noise % 127,
                       layout.obstacle == PPDU_DECODABLE ? psdu_of(claim, &layout) : NULL,
                       packet->sent);
}

static void put_on_air(const struct claim *claim, size_t antennas, struct cabc_receiver *receiver)
{
    static struct packet packet;
    (claim->format == PPDU_DSSS ? send_dsss : send_ofdm)(claim, &packet);
    const size_t length =
        claim->cut > 0 ? CABC_MIN(16U * claim->cut, packet.samples) : packet.samples;
    const size_t count = length + 2 * SILENCE;
    float complex *air = calloc(count * antennas, sizeof *air);
    require(air != NULL);
    for (size_t to = 0; to < antennas; to++) {
        for (size_t from = 0; from < packet.antennas; from++) {
            const float complex gain = 0.1f * cabc_phasor((float)(from * (1 + 3 * to)));
            for (size_t i = 0; i < length; i++) {
                air[(SILENCE + i) * antennas + to] += gain * packet.sent[from * packet.samples + i];
            }
        }
    }
    add_noise(air, count * antennas, cabc_from_db(claim->noise / 6.0 - 65), 1);
    cabc_receiver_push(receiver, (const float *)air, count);
    free(air);
}

static void check_event(const struct cabc_event *event, void *user)
{
    (void)user;
    const struct cabc_frame *frame = event->frame;
    if (frame != NULL) {
        require(isfinite(frame->snr_db) && isfinite(frame->cfo_hz) && isfinite(frame->rate_mbps));
        require(!frame->fcs_ok || cabc_fcs_ok(frame->data, frame->length));
        check_words(frame);
    }
    require(event->tag == NULL);
}

static struct claim plain_claim(enum cabc_ppdu_format format)
{
    static struct cabc_ppdu_layout layout;
    struct claim claim = {.format = (uint8_t)format, .frame_bytes = 30, .payload = {0x80}};
    if (format != PPDU_DSSS) {
        lay_out_plainly(format, &layout);
        claim.headers = layout.headers;
    }
    return claim;
}

/* Whatever the packet claimed, no tag is read from it, and the receiver decodes again. */
static bool run_headers(const uint8_t *bytes, size_t size)
{
    const struct claim claim = sealed(bytes, size);
    const size_t antennas = 1 + claim.antennas % RECEIVE_ANTENNAS;
    struct cabc_config *config = configure(antennas == 1 ? "channels=1" : "channels=2");
    config->general.detector = claim.detector % (CABC_DETECTOR_DIRECT + 1);
    struct cabc_receiver *receiver = cabc_receiver_create(config, check_event, NULL, NULL);
    cabc_config_destroy(config);
    if (receiver == NULL) {
        return false;
    }
    put_on_air(&claim, antennas, receiver);
    cabc_receiver_flush(receiver);
    const uint64_t frames = cabc_receiver_count(receiver, CABC_COUNT_FRAMES);
    const struct claim plain = plain_claim(PPDU_LEGACY);
    put_on_air(&plain, antennas, receiver);
    cabc_receiver_flush(receiver);
    require(cabc_receiver_count(receiver, CABC_COUNT_FRAMES) == frames + 1);
    cabc_receiver_destroy(receiver);
    return frames > 0;
}

static void sow(fuzz_seed_handler *take, void *user)
{
    for (enum cabc_ppdu_format format = PPDU_LEGACY; format <= PPDU_DSSS; format++) {
        const struct claim claim = plain_claim(format);
        take(&claim, sizeof claim, user);
    }
}

const struct fuzz_target fuzz_layout = {"layout", run_layout, sow};
const struct fuzz_target fuzz_headers = {"headers", run_headers, sow};
