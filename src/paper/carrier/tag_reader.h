/* Hands a packet's chips to the tag's link layer. The paper's detectors take the tag to be
 * punctual; the default one finds the tag's own edges, so that it may be late and its clock may
 * drift. */
#ifndef CABC_PAPER_CARRIER_TAG_READER_H
#define CABC_PAPER_CARRIER_TAG_READER_H

#include "paper/carrier/demodulator.h"
#include "tag/link/decoder.h"
#include "tag/read/timing.h"

struct cabc_carrier_tag_reader {
    const struct cabc_carrier_format *format;
    size_t antennas;
    struct cabc_slice *totals;
    struct cabc_chips chips;
    struct cabc_timing_memory timings;
    float *soft_chips;
};

struct cabc_carrier_tag_reading {
    bool confirmed; /* whether the chips are surely a tag's */
    double level_db;
    const float *soft_chips; /* from the first after the lead; they hold until the next packet */
    size_t chip_count;
};

void cabc_carrier_tag_reader_init(struct cabc_carrier_tag_reader *reader,
                                  const struct cabc_carrier_format *format, size_t antennas,
                                  unsigned spreading, struct cabc_arena *arena);

/* For a packet that has a tag, and that was demodulated with `kind`. */
struct cabc_carrier_tag_reading cabc_carrier_read_tag(struct cabc_carrier_tag_reader *reader,
                                                      enum cabc_detector_kind kind,
                                                      const struct cabc_carrier_packet *packet,
                                                      uint64_t sample,
                                                      struct cabc_tag_decoder *decoder);

#endif
