#include "paper/carrier/observe.h"

enum {
    STRETCH_SYMBOLS = 256,
};

/* The preamble is known, the rest decided, and the packet has silence on both sides. */
static float complex sent_at(const struct cabc_carrier_format *format,
                             const struct cabc_carrier_packet *packet, ptrdiff_t symbol)
{
    if (symbol < 0 || (size_t)symbol >= format->symbols) {
        return 0;
    }
    return (size_t)symbol < format->preamble_symbols ? cabc_carrier_preamble((size_t)symbol)
                                                     : packet->source[symbol];
}

void cabc_carrier_observe(const struct cabc_carrier_format *format,
                          const struct cabc_carrier_packet *packet,
                          struct cabc_observation *observation)
{
    for (size_t first = 0; first < format->symbols; first += STRETCH_SYMBOLS) {
        float complex source[STRETCH_SYMBOLS + 2 * CABC_DELAY_REACH];
        float complex direct[CABC_MAX_ANTENNAS][STRETCH_SYMBOLS];
        struct cabc_stretch stretch = {
            .first = first,
            .count = CABC_MIN(STRETCH_SYMBOLS, format->symbols - first),
            .source = {source + CABC_DELAY_REACH},
        };
        for (size_t i = 0; i < CABC_COUNT_OF(source); i++) {
            source[i] = sent_at(format, packet, (ptrdiff_t)(first + i) - CABC_DELAY_REACH);
        }
        for (size_t m = 0; m < observation->antennas; m++) {
            observation->kernels->scale(stretch.source[0], packet->channels.h_direct[m],
                                        STRETCH_SYMBOLS, direct[m]);
            stretch.direct[m] = direct[m];
            stretch.received[m] = packet->aligned[m] + first;
        }
        cabc_observation_add(observation, &stretch, 1);
    }
}
