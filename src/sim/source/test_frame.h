/* The frames that our transmitter sends. A receiver can tell what each should hold from its number.
 *
 *     | MAC header 24, for Wi-Fi if there is room | number 4, lowest first | PRBS or data | FCS 4 |
 */
#ifndef CABC_SIM_SOURCE_TEST_FRAME_H
#define CABC_SIM_SOURCE_TEST_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct cabc_test_frame {
    bool wifi;
    size_t length; /* at least 8 */
    uint32_t number;
    unsigned transmitter; /* the last byte of its address */
};

/* Where the PRBS or the data begins. */
size_t cabc_test_frame_body(const struct cabc_test_frame *frame);

/* Writes the frame with a PRBS. */
void cabc_test_frame_write(const struct cabc_test_frame *frame, uint8_t *bytes);

/* Reads the number and the transmitter out of `bytes`, into a frame whose first two fields are set.
 * Returns whether they go on with the PRBS of that number. */
bool cabc_test_frame_read(const uint8_t *bytes, struct cabc_test_frame *frame);

#endif
