/* Reads the tag from a fitted packet, however weak, late or fast it is. */
#ifndef CABC_WIFI_OFDM_TAG_READER_H
#define CABC_WIFI_OFDM_TAG_READER_H

#include "tag/link/decoder.h"
#include "tag/read/timing.h"
#include "wifi/ofdm/tag_memory.h"

struct cabc_wifi_tag_reader {
    struct cabc_path_finder finder;
    struct cabc_slice *totals;
    struct cabc_tag_memory paths;
    struct cabc_timing_memory timings;

    /* The last reading. All but the first two hold only if something was seen. */
    bool seen;
    float noise_power; /* without the tag's share */
    struct cabc_trace trace;
    struct cabc_chips chips;
    struct cabc_line timing;
    struct cabc_response h_tag; /* unsmoothed; its sign is that of the chips */
    float precision;            /* of h_tag */
    float level;
    float mean_chip;              /* over the data; the mean channel holds so much of h_tag */
    struct cabc_tag_ratio *ratio; /* the remembered one that it matches, or NULL */
};

void cabc_wifi_tag_reader_init(struct cabc_wifi_tag_reader *reader,
                               const struct cabc_wifi_packet *packet,
                               const struct cabc_wifi_fit *fit, unsigned spreading,
                               struct cabc_arena *arena);

/* Takes a reading of the fit as it now is. It changes no memory, so a better fit may follow. */
void cabc_wifi_read_tag(struct cabc_wifi_tag_reader *reader);

/* Hands the reading to the link layer, and learns from it. Returns the sign that turns the chips
 * and h_tag upright, or 0 if they do not look like a tag's. */
float cabc_wifi_commit_tag(struct cabc_wifi_tag_reader *reader, struct cabc_tag_decoder *decoder,
                           uint64_t sample, double rate_hz);

/* Fills in the burst's timing, as the readings so far give it. */
void cabc_wifi_put_tag_timing(const struct cabc_timing_memory *timings, double rate_hz,
                              struct cabc_tag_burst *burst);

/* The tag's expected state over one symbol's FFT window: `before` for so many samples, then
 * `after`. */
struct cabc_window_chips {
    float before;
    float after;
    float samples_before;
    float mean;
};

struct cabc_window_chips cabc_wifi_window_chips(const struct cabc_wifi_tag_reader *reader,
                                                size_t symbol);

#endif
