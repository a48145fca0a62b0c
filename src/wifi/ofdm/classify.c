#include "wifi/ofdm/classify.h"

#include "wifi/format/header.h"
#include "wifi/ofdm/two_step_ml.h"

enum {
    SYMBOL_SOFT_BITS = 2 * WIFI_SIGNAL_BITS
};

/* Writes a header symbol's soft bits, and returns whether it was sent in quadrature. */
static bool read_symbol(struct cabc_wifi_joint *joint, size_t symbol, int8_t *soft)
{
    const struct cabc_wifi_tools *tools = &joint->packet->tools;
    const struct cabc_wifi_verdict plain = cabc_wifi_joint_detect(joint, symbol, 1);
    cabc_wifi_soften(tools, 0, &plain.equalised, soft);
    const struct cabc_wifi_verdict turned = cabc_wifi_joint_detect(joint, symbol, I);
    const bool quadrature = turned.score > plain.score;
    if (quadrature) {
        cabc_wifi_soften(tools, 0, &turned.equalised, soft);
    }
    cabc_wifi_joint_advance(joint, symbol, quadrature ? &turned : &plain);
    return quadrature;
}

static uint64_t decode(const struct cabc_wifi_packet *packet, const int8_t *soft, size_t bits)
{
    uint8_t bytes[WIFI_HT_SIG_BITS / 8];
    cabc_viterbi_decode(packet->tools.viterbi, soft, bits, CABC_TRELLIS_TERMINATED, bytes);
    uint64_t header = 0;
    for (size_t i = 0; i < bits / 8; i++) {
        header |= (uint64_t)bytes[i] << 8 * i;
    }
    return header;
}

static enum cabc_counter classify_greenfield(struct cabc_wifi_joint *joint, int8_t *soft)
{
    struct cabc_wifi_mode mode;
    read_symbol(joint, WIFI_SIGNAL_SYMBOL + 1, soft + SYMBOL_SOFT_BITS);
    const uint64_t ht_sig = decode(joint->packet, soft, WIFI_HT_SIG_BITS);
    return cabc_wifi_parse_ht_sig(ht_sig, &mode) == CABC_COUNT_HEADERS_BAD
               ? CABC_COUNT_HEADERS_BAD
               : CABC_COUNT_SKIPPED_GREENFIELD;
}

/* SIGNAL said 6 Mb/s, as every later generation makes it say. */
static enum cabc_counter classify_later(struct cabc_wifi_joint *joint, int8_t *soft)
{
    struct cabc_wifi_contents *contents = &joint->packet->contents;
    const bool first_turned = read_symbol(joint, WIFI_HT_SIG_SYMBOL, soft);
    const bool second_turned = read_symbol(joint, WIFI_HT_SIG_SYMBOL + 1, soft + SYMBOL_SOFT_BITS);
    if (first_turned) {
        contents->ht_sig = decode(joint->packet, soft, WIFI_HT_SIG_BITS);
        const enum cabc_counter kind = cabc_wifi_parse_ht_sig(contents->ht_sig, &contents->mode);
        return kind != CABC_COUNT_HEADERS_BAD || second_turned ? kind : CABC_COUNT_HEADERS;
    }
    if (decode(joint->packet, soft, WIFI_SIGNAL_BITS) == contents->signal) {
        return CABC_COUNT_SKIPPED_HE;
    }
    return second_turned ? CABC_COUNT_SKIPPED_VHT : CABC_COUNT_HEADERS;
}

enum cabc_counter cabc_wifi_classify(struct cabc_wifi_packet *packet)
{
    struct cabc_wifi_contents *contents = &packet->contents;
    struct cabc_wifi_joint joint;
    int8_t soft[2 * SYMBOL_SOFT_BITS + WIFI_SOFT_BLOCK];
    cabc_wifi_joint_begin(&joint, packet, WIFI_LEGACY_PART, CABC_BPSK);
    if (read_symbol(&joint, WIFI_SIGNAL_SYMBOL, soft)) {
        return classify_greenfield(&joint, soft);
    }
    contents->signal = decode(packet, soft, WIFI_SIGNAL_BITS);
    if (!cabc_wifi_parse_signal(contents->signal, &contents->mode)) {
        return CABC_COUNT_HEADERS_BAD;
    }
    return contents->mode.rate == 0 ? classify_later(&joint, soft) : CABC_COUNT_HEADERS;
}
