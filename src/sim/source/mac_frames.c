#include "sim/source/mac_frames.h"

#include "base/fcs.h"

#include <stdio.h>
#include <string.h>

/* Frame Control: the subtype and type in the first byte, and flags in the second. */
static const uint16_t FRAME_CONTROL[] = {
    [CABC_MAC_BEACON] = 0x80,      [CABC_MAC_RTS] = 0xb4,  [CABC_MAC_CTS] = 0xc4,
    [CABC_MAC_CTS_TO_SELF] = 0xc4, [CABC_MAC_DATA] = 0x88, [CABC_MAC_ACK] = 0xd4,
    [CABC_MAC_BLOCK_ACK] = 0x94,
};

enum {
    TO_DS = 0x0100,
    FROM_DS = 0x0200,
    PROTECTED = 0x4000,
    LONGEST_DURATION_US = 0x7fff,
    ELEMENT_SSID = 0,
    ELEMENT_VENDOR = 221,
    /* An access point, with privacy and the short slot. */
    CAPABILITIES = 0x0411,
};

/* What a WPA2 router of 802.11n says after its name: an element's ID, its length, its body. */
// clang-format off
static const uint8_t ELEMENTS[] = {
    1, 8, 0x82, 0x84, 0x8b, 0x96, 0x0c, 0x12, 0x18, 0x24, /* Supported Rates */
    3, 1, 6,                                              /* DSSS Parameter Set: channel 6 */
    5, 4, 0, 1, 0, 0,                                     /* TIM */
    7, 6, 'D', 'E', ' ', 1, 13, 20,                       /* Country */
    42, 1, 0x02,                                          /* ERP: use protection */
    50, 4, 0x30, 0x48, 0x60, 0x6c,                        /* Extended Supported Rates */
    48, 20, 1, 0, 0, 0x0f, 0xac, 4, 1, 0, 0, 0x0f, 0xac, 4, /* RSN: CCMP, with a shared key */
        1, 0, 0, 0x0f, 0xac, 2, 0, 0,
    45, 26, 0xad, 0x01, 0x1b, 0xff, 0xff, 0, 0, 0, 0, 0, 0, 0, 0, /* HT Capabilities */
        0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
    61, 22, 6, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, /* HT Operation */
    221, 24, 0, 0x50, 0xf2, 2, 1, 1, 0, 0, 0x03, 0xa4, 0, 0, 0x27, 0xa4, 0, 0, /* WMM */
        0x42, 0x43, 0x5e, 0, 0x62, 0x32, 0x2f, 0,
};
// clang-format on

/* Lowest byte first. Each of these returns where to go on. */
static uint8_t *put_number(uint8_t *at, uint64_t value, size_t bytes)
{
    for (size_t i = 0; i < bytes; i++) {
        at[i] = (uint8_t)(value >> 8 * i);
    }
    return at + bytes;
}

static uint8_t *put_bytes(uint8_t *at, const void *bytes, size_t count)
{
    memcpy(at, bytes, count);
    return at + count;
}

/* Locally administered. */
static uint8_t *put_address(uint8_t *at, unsigned network, bool router)
{
    const uint8_t address[] = {0x02, 'c', 'a', 'b', (uint8_t)network, router ? 1 : 2};
    return put_bytes(at, address, sizeof address);
}

static uint8_t *put_name(uint8_t *at, unsigned network)
{
    static const char *const names[] = {"home", "upstairs", "Café du coin", "printer"};
    char name[16];
    if (network < CABC_COUNT_OF(names)) {
        snprintf(name, sizeof name, "%s", names[network]);
    } else {
        snprintf(name, sizeof name, "flat %u", network + 1);
    }
    *at++ = ELEMENT_SSID;
    *at++ = (uint8_t)strlen(name);
    return put_bytes(at, name, strlen(name));
}

static void put_random(uint8_t *at, const uint8_t *end, struct cabc_draws *draws)
{
    while (at < end) {
        at = put_number(at, cabc_draw_bits(draws), CABC_MIN((size_t)(end - at), sizeof(uint64_t)));
    }
}

/* A vendor's element, the same in every beacon, makes up the length. */
static void put_beacon(uint8_t *at, const uint8_t *end, const struct cabc_mac_frame *frame)
{
    static const uint8_t vendor[] = {0x02, 'c', 'a'};
    at = put_number(at, UINT64_MAX, 6);
    at = put_address(at, frame->network, true);
    at = put_address(at, frame->network, true);
    at = put_number(at, frame->number << 4, 2);
    at = put_number(at, frame->time_us, 8);
    at = put_number(at, CABC_BEACON_INTERVAL_US / 1024, 2);
    at = put_number(at, CAPABILITIES, 2);
    at = put_name(at, frame->network);
    at = put_bytes(at, ELEMENTS, sizeof ELEMENTS);
    at[0] = ELEMENT_VENDOR;
    at[1] = (uint8_t)(end - at - 2);
    put_random(put_bytes(at + 2, vendor, sizeof vendor), end, &(struct cabc_draws){frame->network});
}

/* QoS data, behind a CCMP header with its packet number. */
static void put_data(uint8_t *at, const uint8_t *end, const struct cabc_mac_frame *frame,
                     struct cabc_draws *draws)
{
    const uint16_t extended_iv = 0x2000;
    at = put_address(at, frame->network, true);
    at = put_number(at, frame->number << 4, 2);
    at = put_number(at, 0, 2);
    at = put_number(at, frame->number, 2);
    at = put_number(at, extended_iv, 2);
    put_random(put_number(at, frame->number >> 16, 4), end, draws);
}

/* A compressed bitmap, in which every frame has arrived. */
static void put_block_ack(uint8_t *at, const struct cabc_mac_frame *frame)
{
    const uint16_t compressed = 0x0004;
    at = put_number(at, compressed, 2);
    at = put_number(at, frame->number << 4, 2);
    put_number(at, UINT64_MAX, 8);
}

void cabc_mac_frame_write(const struct cabc_mac_frame *frame, struct cabc_draws *draws,
                          uint8_t *bytes)
{
    const uint8_t *end = bytes + frame->length - CABC_FCS_BYTES;
    const unsigned data_flags = PROTECTED | (frame->from_router ? FROM_DS : TO_DS);
    const unsigned flags = frame->type == CABC_MAC_DATA ? data_flags : 0;
    uint8_t *at = put_number(bytes, FRAME_CONTROL[frame->type] | flags, 2);
    at = put_number(at, CABC_MIN(frame->duration_us, LONGEST_DURATION_US), 2);
    if (frame->type == CABC_MAC_BEACON) {
        put_beacon(at, end, frame);
    } else {
        const bool to_self = frame->type == CABC_MAC_CTS_TO_SELF;
        const bool to_router = to_self ? frame->from_router : !frame->from_router;
        at = put_address(at, frame->network, to_router);
        if (at < end) { /* a CTS or an ACK does not name its sender */
            at = put_address(at, frame->network, frame->from_router);
        }
    }
    if (frame->type == CABC_MAC_DATA) {
        put_data(at, end, frame, draws);
    } else if (frame->type == CABC_MAC_BLOCK_ACK) {
        put_block_ack(at, frame);
    }
    cabc_fcs_write(bytes, frame->length);
}
