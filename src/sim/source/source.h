/* The signal that leaves the source: our transmitter's packets with their gaps, or a recording. */
#ifndef CABC_SIM_SOURCE_SOURCE_H
#define CABC_SIM_SOURCE_SOURCE_H

#include "sim/source/levels.h"
#include "waveform/waveform.h"

#define CABC_SEGMENT_SAMPLES 1024

struct cabc_source_info {
    double rate_hz;
    struct cabc_waveform_timing timing; /* of the configured waveform, at its own rate */
    struct cabc_source_levels levels;
    uint64_t samples; /* in all; 0 if unknown or endless */
    size_t antennas;  /* the most that a transmitter has */
    size_t streams;   /* the most spatial streams in a packet */
    size_t transmitters;
    double level_db[CABC_MAX_STATIONS]; /* at which each arrives */
};

/* One chip, in samples of the source. */
static inline double cabc_chip_samples(const struct cabc_source_info *source)
{
    return source->timing.chip_samples * source->rate_hz / source->timing.rate_hz;
}

/* A stretch of the signal that lies within one packet and the gap after it. */
struct cabc_source_segment {
    const float complex *samples; /* NULL in a known silence */
    size_t antennas;              /* that send */
    size_t stride;                /* from one antenna's samples to the next one's */
    size_t count;                 /* 0 at the end */
    uint64_t position;
    unsigned transmitter;
    /* Where a packet of our transmitter begins: its frames, end to end, and what kind of packet
     * it is. Otherwise NULL. */
    const uint8_t *frames;
    const struct cabc_waveform_timing *timing;
};

struct cabc_source;

/* An endless source ignores the default numbers of packets and passes. */
struct cabc_source *cabc_source_create(const struct cabc_config *config, bool endless,
                                       struct cabc_error *error);
void cabc_source_destroy(struct cabc_source *source);

const struct cabc_source_info *cabc_source_info(const struct cabc_source *source);

/* The segment holds until the next call. */
enum cabc_status cabc_source_next(struct cabc_source *source, struct cabc_source_segment *segment,
                                  struct cabc_error *error);

/* Makes the source end after the packet that is under way; a recording, at once. */
void cabc_source_wind_down(struct cabc_source *source);

/* Refuses an output that is one of the source's files. */
enum cabc_status cabc_source_check_output(const struct cabc_source *source, const char *output,
                                          struct cabc_error *error);

#endif
