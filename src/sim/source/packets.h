/* Our transmitter as a source: the packets of test traffic or of networks, and their gaps. */
#ifndef CABC_SIM_SOURCE_PACKETS_H
#define CABC_SIM_SOURCE_PACKETS_H

#include "sim/source/source.h"

struct cabc_packets;

/* Completes `info`, whose timing is set. */
struct cabc_packets *cabc_packets_create(const struct cabc_config *config, bool endless,
                                         struct cabc_source_info *info, struct cabc_error *error);
void cabc_packets_destroy(struct cabc_packets *packets);

void cabc_packets_next(struct cabc_packets *packets, struct cabc_source_segment *segment);

void cabc_packets_wind_down(struct cabc_packets *packets);

#endif
