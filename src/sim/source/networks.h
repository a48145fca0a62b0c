/* Wi-Fi networks that share a channel: each router's beacons, and exchanges with its client.
 *
 *     | backoff | RTS | SIFS | CTS | SIFS | data | SIFS | ACK |     RTS and CTS are optional
 *
 * All hear each other and defer, so no packets collide. */
#ifndef CABC_SIM_SOURCE_NETWORKS_H
#define CABC_SIM_SOURCE_NETWORKS_H

#include "sim/source/modulator.h"
#include "sim/source/source.h"

struct cabc_networks;

/* Fills in the source's transmitters: the routers, then their clients. */
struct cabc_networks *cabc_networks_create(const struct cabc_config *config,
                                           struct cabc_source_info *info, struct cabc_error *error);
void cabc_networks_destroy(struct cabc_networks *networks);

/* A modulator that holds a beacon, until the first packet is asked for. */
struct cabc_modulator *cabc_networks_typical(struct cabc_networks *networks);

struct cabc_scheduled_packet cabc_networks_next(struct cabc_networks *networks);

#endif
