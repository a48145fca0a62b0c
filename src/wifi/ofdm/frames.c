#include "wifi/ofdm/frames.h"

#include "base/fcs.h"
#include "wifi/format/ampdu.h"

/* A try that fails costs a tenth of what one that works saves. */
static const unsigned INVERTER_REST = 3;

/* The next frame at or after *offset, as in cabc_ampdu_next, whether or not there is an A-MPDU. */
static size_t next_frame(const struct cabc_wifi_mode *mode, const uint8_t *bytes, size_t *offset)
{
    if (mode->aggregated) {
        return cabc_ampdu_next(bytes, mode->bytes, offset);
    }
    return *offset == 0 ? mode->bytes : 0;
}

static void restore_good_subframes(const struct cabc_wifi_mode *mode, const uint8_t *earlier,
                                   uint8_t *bytes)
{
    size_t offset = 0;
    for (size_t length; (length = next_frame(mode, earlier, &offset)) > 0; offset += length) {
        if (cabc_fcs_ok(earlier + offset, length)) {
            const size_t start = offset - WIFI_DELIMITER_BYTES;
            memcpy(bytes + start, earlier + start, WIFI_DELIMITER_BYTES + length);
        }
    }
}

/* A strong signal has no wrong sign. An A-MPDU is left out, as one would hide its later frames. */
static bool decodes_by_signs(struct cabc_wifi_packet *packet)
{
    struct cabc_wifi_contents *contents = &packet->contents;
    const struct cabc_wifi_mode *mode = &contents->mode;
    if (mode->aggregated || packet->inverter_rest > 0) {
        packet->inverter_rest -= packet->inverter_rest > 0;
        return false;
    }
    cabc_wifi_invert(&packet->tools.inverter, mode->rate, packet->soft,
                     cabc_wifi_payload_bits(mode), contents->bits.byte);
    cabc_wifi_descramble(&packet->tools.coding, mode, &contents->bits, packet->bytes);
    const bool good = cabc_fcs_ok(packet->bytes, mode->bytes);
    packet->inverter_rest = good ? 0 : INVERTER_REST;
    return good;
}

bool cabc_wifi_decode_frames(struct cabc_wifi_packet *packet, bool first_attempt)
{
    struct cabc_wifi_contents *contents = &packet->contents;
    const struct cabc_wifi_mode *mode = &contents->mode;
    uint8_t *earlier = packet->bytes;
    packet->bytes = packet->spare_bytes;
    packet->spare_bytes = earlier;

    if (first_attempt && decodes_by_signs(packet)) {
        return true;
    }
    cabc_viterbi_decode(packet->tools.viterbi, packet->soft, cabc_wifi_payload_bits(mode),
                        CABC_TRELLIS_TERMINATED, contents->bits.byte);
    cabc_wifi_descramble(&packet->tools.coding, mode, &contents->bits, packet->bytes);
    if (!first_attempt && mode->aggregated) {
        restore_good_subframes(mode, earlier, packet->bytes);
    }

    size_t offset = 0;
    for (size_t length; (length = next_frame(mode, packet->bytes, &offset)) > 0; offset += length) {
        if (!cabc_fcs_ok(packet->bytes + offset, length)) {
            return false;
        }
    }
    return offset > 0;
}

void cabc_wifi_report_frames(const struct cabc_wifi_packet *packet, uint64_t sample,
                             struct cabc_frame common, bool good_only, struct cabc_sink *sink)
{
    struct cabc_wifi_mode mode = packet->contents.mode;
    size_t offset = 0;
    if (next_frame(&mode, packet->bytes, &offset) == 0) {
        mode.aggregated = false; /* no delimiter survived, so it all makes one bad frame */
    }
    offset = 0;
    for (size_t length; (length = next_frame(&mode, packet->bytes, &offset)) > 0;
         offset += length) {
        common.data = packet->bytes + offset;
        common.length = length;
        common.fcs_ok = cabc_fcs_ok(common.data, length);
        if (common.fcs_ok || !good_only) {
            cabc_sink_frame(sink, sample, &common);
        }
    }
}
