/* What the pilots measure (IEEE 802.11-2020, 17.3.5.9): each symbol's common gain and phase, the
 * drift of the sample clock, and whether the antennas share one carrier. */
#ifndef CABC_WIFI_OFDM_SYMBOLS_PILOTS_H
#define CABC_WIFI_OFDM_SYMBOLS_PILOTS_H

#include "dsp/line.h"
#include "wifi/ofdm/symbols/packet.h"

/* What a response makes of a symbol's pilot at one antenna. */
static inline float complex cabc_wifi_expected_pilot(const struct cabc_wifi_channel *channel,
                                                     const struct cabc_response *h,
                                                     const struct cabc_wifi_symbol *symbol,
                                                     size_t antenna, size_t pilot)
{
    const size_t bin = cabc_bin_of(channel->tones->pilot[pilot], channel->bins);
    float complex expected =
        h->at[cabc_link_start(channel, 0, antenna) + bin] * symbol->pilots[0][pilot];
    for (size_t s = 1; s < channel->streams; s++) {
        expected += h->at[cabc_link_start(channel, s, antenna) + bin] * symbol->pilots[s][pilot];
    }
    return expected;
}

enum {
    PILOT_GROUPS = PPDU_MAX_PILOTS / CABC_TONES,
};

/* A response at the pilots alone, in groups of four that zeros fill up. */
struct cabc_pilot_response {
    size_t bins;
    size_t antennas;
    size_t streams;
    size_t groups;
    unsigned bin[PILOT_GROUPS][CABC_TONES];
    cabc_per_tone is_pilot[PILOT_GROUPS];
    struct cabc_tones at[PILOT_GROUPS][CABC_MAX_ANTENNAS][PPDU_MAX_STREAMS];
};

void cabc_wifi_pick_pilots(const struct cabc_wifi_channel *channel, const struct cabc_response *h,
                           struct cabc_pilot_response *picked);

/* Projects a symbol's pilots, at all antennas, on what `h` would make of them. */
struct cabc_projection cabc_wifi_match_pilots(const struct cabc_wifi_packet *packet,
                                              const struct cabc_pilot_response *h, size_t symbol);

/* Whether the first data symbols have pilots at all, as a real packet does even if it is damaged.
 */
bool cabc_wifi_has_pilots(const struct cabc_wifi_packet *packet);

/* Sets each data symbol's gain from its pilots, against the direct path. */
void cabc_wifi_track_pilots(struct cabc_wifi_packet *packet);

/* Smooths the gains of the data symbols, each of which carries noise of this power. */
void cabc_wifi_smooth_gains(struct cabc_wifi_packet *packet, float noise_power);

/* Antennas on separate oscillators turn against each other. If the pilots show that, adds it to
 * their carrier offsets and returns true: the packet must then be transformed again. */
bool cabc_wifi_align_antennas(struct cabc_wifi_packet *packet);

/* The samples from the training of the data's channel to a later symbol. */
static inline double cabc_wifi_since_training(const struct cabc_ppdu_layout *layout, size_t symbol)
{
    const struct cabc_ppdu_symbol *ltf = &layout->symbol[layout->first_ltf + layout->ltfs - 1];
    const struct cabc_ppdu_symbol *at = &layout->symbol[symbol];
    return (double)(at->start - ltf->start) + (at->bins - ltf->bins) / 2.0;
}

/* The clock's drift shows as a growing slope in the pilots' phases. */
struct cabc_wifi_drift {
    const struct cabc_wifi_packet *packet;
    struct cabc_pilot_response h;
    cabc_per_tone arm[PILOT_GROUPS]; /* each subcarrier's distance from their centre of power */
    float power;
    float inertia; /* the sum of power * arm^2 */
    /* In samples, from the training on. Its offset is the channel estimate's own error at the
     * pilots, which is no drift. */
    struct cabc_line delay;
};

/* Starts from the drift that the cyclic prefixes showed. */
void cabc_wifi_drift_begin(struct cabc_wifi_drift *drift, const struct cabc_wifi_packet *packet);

/* Takes in symbols first to end - 1, which share one shift. */
void cabc_wifi_drift_observe(struct cabc_wifi_drift *drift, size_t first, size_t end);

#endif
