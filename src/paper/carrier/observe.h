/* Gives the tag reader its observation of a demodulated packet, a sample for each symbol. */
#ifndef CABC_PAPER_CARRIER_OBSERVE_H
#define CABC_PAPER_CARRIER_OBSERVE_H

#include "paper/carrier/demodulator.h"
#include "tag/read/observation.h"

void cabc_carrier_observe(const struct cabc_carrier_format *format,
                          const struct cabc_carrier_packet *packet,
                          struct cabc_observation *observation);

#endif
