/* From a packet's symbols to decisions on the source and the tag: follows the carrier's phase,
 * estimates both channels from the whole packet, and then runs the chosen detector. */
#ifndef CABC_PAPER_CARRIER_DEMODULATOR_H
#define CABC_PAPER_CARRIER_DEMODULATOR_H

#include "paper/carrier/channels.h"
#include "paper/carrier/sampler.h"

/* The arrays hold until the next packet. */
struct cabc_carrier_packet {
    struct cabc_carrier_channels channels;
    bool has_tag;
    double cfo_rad;                                  /* per symbol, on top of the sampler's */
    const float complex *source;                     /* [symbols] */
    const float complex *equalised;                  /* [symbols] */
    const float *tag_llr;                            /* [chips], with a tag */
    const float complex *aligned[CABC_MAX_ANTENNAS]; /* [symbols] y, without the carrier's phase */
};

struct cabc_carrier_demodulator;

/* The format must outlive it. Returns NULL without memory. */
struct cabc_carrier_demodulator *
cabc_carrier_demodulator_create(const struct cabc_carrier_format *format, size_t antennas,
                                size_t spreading);
void cabc_carrier_demodulator_destroy(struct cabc_carrier_demodulator *demodulator);

struct cabc_carrier_packet cabc_carrier_demodulate(struct cabc_carrier_demodulator *demodulator,
                                                   enum cabc_detector_kind kind,
                                                   const struct cabc_carrier_symbols *symbols);

#endif
