#include "sim/source/test_frame.h"

#include "base/fcs.h"
#include "base/numeric.h"
#include "core/format.h"

#include <string.h>

enum {
    MAC_BYTES = 24,
    TRANSMITTER_AT = 15,
    SEQUENCE_AT = 22,
    NUMBER_BYTES = 4,
    CHECKED_BYTES = 16, /* of the PRBS, to recognise it */
};

static size_t header_bytes(const struct cabc_test_frame *frame)
{
    return frame->wifi && frame->length >= MAC_BYTES + NUMBER_BYTES + CABC_FCS_BYTES ? MAC_BYTES
                                                                                     : 0;
}

size_t cabc_test_frame_body(const struct cabc_test_frame *frame)
{
    return header_bytes(frame) + NUMBER_BYTES;
}

void cabc_test_frame_write(const struct cabc_test_frame *frame, uint8_t *bytes)
{
    /* A broadcast data frame, from locally administered addresses that spell "cabc". */
    static const uint8_t mac[MAC_BYTES] = {0x08, 0,    0,    0,   0xff, 0xff, 0xff, 0xff,
                                           0xff, 0xff, 0x02, 'c', 'a',  'b',  'c',  0,
                                           0x02, 'c',  'a',  'b', 'c',  0};
    const size_t header = header_bytes(frame);
    if (header > 0) {
        memcpy(bytes, mac, sizeof mac);
        bytes[TRANSMITTER_AT] = (uint8_t)frame->transmitter;
        bytes[SEQUENCE_AT] = (uint8_t)(frame->number << 4);
        bytes[SEQUENCE_AT + 1] = (uint8_t)(frame->number >> 4);
    }
    for (size_t i = 0; i < NUMBER_BYTES; i++) {
        bytes[header + i] = (uint8_t)(frame->number >> 8 * i);
    }
    const size_t body = cabc_test_frame_body(frame);
    cabc_prbs((uint16_t)frame->number, bytes + body, frame->length - body - CABC_FCS_BYTES);
    cabc_fcs_write(bytes, frame->length);
}

bool cabc_test_frame_read(const uint8_t *bytes, struct cabc_test_frame *frame)
{
    const size_t body = cabc_test_frame_body(frame);
    if (frame->length <= body + CABC_FCS_BYTES) {
        return false;
    }
    frame->transmitter = header_bytes(frame) > 0 ? bytes[TRANSMITTER_AT] : 0;
    frame->number = 0;
    for (size_t i = 0; i < NUMBER_BYTES; i++) {
        frame->number |= (uint32_t)bytes[body - NUMBER_BYTES + i] << 8 * i;
    }
    uint8_t prbs[CHECKED_BYTES];
    const size_t checked = CABC_MIN(frame->length - body - CABC_FCS_BYTES, sizeof prbs);
    cabc_prbs((uint16_t)frame->number, prbs, checked);
    return memcmp(prbs, bytes + body, checked) == 0;
}
