/* The start of an 802.11 frame, in bytes:
 *
 *     | control 2 | duration 2 | to 6 | from 6 | network 6 | sequence 2 | body ...
 *
 * The first byte of control is subtype << 4 | type << 2 | version. A beacon's body has 12 fixed
 * bytes, and then its network's name as 0, length, text. */
#include "report/describe.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "report/printable.h"

#include <stdio.h>

enum {
    TO_AT = 4,
    FROM_AT = 10,
    ADDRESS_BYTES = 6,
    SSID_AT = 36,
    SHOWN_BYTES = 12
};
enum {
    MANAGEMENT,
    CONTROL,
    DATA,
    EXTENSION
};
enum {
    PROBE_RESPONSE = 5,
    BEACON = 8
};

static const char *kind_of(unsigned type, unsigned subtype)
{
    static const char *const types[] = {"management", "control", "data", "extension"};
    static const char *const subtypes[4][16] = {
        [MANAGEMENT] =
            {"assoc-req", "assoc-resp", "reassoc-req", "reassoc-resp",
             "probe-req", [PROBE_RESPONSE] = "probe-resp", [BEACON] = "beacon", [10] = "disassoc",
             "auth", "deauth", "action", "action"},
        [CONTROL] = {[8] = "block-ack-req", "block-ack", "ps-poll", "rts", "cts", "ack", "cf-end"},
        [DATA] = {[4] = "null", [8] = "qos-data", [12] = "qos-null"},
    };
    return subtypes[type][subtype] != NULL ? subtypes[type][subtype] : types[type];
}

struct address {
    char text[3 * ADDRESS_BYTES];
};

static struct address address_at(const uint8_t *bytes)
{
    struct address address;
    snprintf(address.text, sizeof address.text, "%02x:%02x:%02x:%02x:%02x:%02x", bytes[0], bytes[1],
             bytes[2], bytes[3], bytes[4], bytes[5]);
    return address;
}

static bool names_network(const uint8_t *data, size_t length, unsigned type, unsigned subtype)
{
    return type == MANAGEMENT && (subtype == BEACON || subtype == PROBE_RESPONSE) &&
           length >= SSID_AT + 2 && data[SSID_AT] == 0 &&
           length >= (size_t)SSID_AT + 2 + data[SSID_AT + 1];
}

/* `length` leaves out the FCS, and reaches at least past the first address. */
static void describe_wifi(const uint8_t *data, size_t length, char *text, size_t size)
{
    const unsigned type = data[0] >> 2 & 3;
    const unsigned subtype = data[0] >> 4;
    const char *kind = kind_of(type, subtype);
    if (length < FROM_AT + ADDRESS_BYTES) {
        snprintf(text, size, "%s > %s", kind, address_at(data + TO_AT).text);
    } else if (names_network(data, length, type, subtype)) {
        snprintf(text, size, "%s %s %s", kind, address_at(data + FROM_AT).text,
                 cabc_quote_text(data + SSID_AT + 2, data[SSID_AT + 1]).text);
    } else {
        snprintf(text, size, "%s %s > %s", kind, address_at(data + FROM_AT).text,
                 address_at(data + TO_AT).text);
    }
}

struct cabc_frame_words cabc_describe_frame(const struct cabc_frame *frame)
{
    struct cabc_frame_words words;
    if (frame->format == CABC_FORMAT_HT) {
        snprintf(words.rate, sizeof words.rate, "mcs%d%s", frame->mcs,
                 frame->short_guard ? "s" : "");
    } else if (frame->format == CABC_FORMAT_VHT || frame->format == CABC_FORMAT_HE) {
        const char streams[] = {'x', (char)('0' + frame->streams), '\0'};
        snprintf(words.rate, sizeof words.rate, "%s%d%s%s",
                 frame->format == CABC_FORMAT_HE ? "he" : "vht", frame->mcs,
                 frame->short_guard ? "s" : "", frame->streams > 1 ? streams : "");
    } else {
        snprintf(words.rate, sizeof words.rate, "%.3gM", frame->rate_mbps);
    }
    const bool is_wifi = frame->format != CABC_FORMAT_OFDM && frame->format != CABC_FORMAT_CARRIER;
    if (!frame->fcs_ok) {
        snprintf(words.contents, sizeof words.contents, "bad FCS");
    } else if (is_wifi && frame->length >= TO_AT + ADDRESS_BYTES + CABC_FCS_BYTES) {
        describe_wifi(frame->data, frame->length - CABC_FCS_BYTES, words.contents,
                      sizeof words.contents);
    } else {
        snprintf(words.contents, sizeof words.contents, "%s%s",
                 cabc_quote(frame->data, CABC_MIN(frame->length, SHOWN_BYTES)).text,
                 frame->length > SHOWN_BYTES ? "..." : "");
    }
    return words;
}
