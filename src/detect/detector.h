/* The paper's detectors for y = (h_direct + c * h_tag) * s + noise, shared by every waveform and
 * by the error-rate simulator. */
#ifndef CABC_DETECT_DETECTOR_H
#define CABC_DETECT_DETECTOR_H

#include "base/error.h"
#include "config/general.h"
#include "detect/constellation.h"
#include "dsp/simd.h"

#include <cabc/event.h>

#include <complex.h>

/* The channels under `length` source symbols: subcarriers, instants or independent trials. Each
 * run of `symbols_per_tag` of them, the paper's K, shares one tag symbol. A source symbol whose
 * channels are all zero, such as an unused subcarrier, has no say in any decision. */
struct cabc_link {
    size_t length;
    size_t symbols_per_tag;
    const float complex *h_direct[CABC_MAX_ANTENNAS];
    const float complex *h_tag[CABC_MAX_ANTENNAS]; /* NULL stands for zeros */
    float noise_power;                             /* per antenna and source symbol */
    enum cabc_source_alphabet source;
    enum cabc_tag_alphabet tag;
};

struct cabc_block {
    const float complex *y[CABC_MAX_ANTENNAS];
};

/* The arrays belong to the detector, and hold until its next call. */
struct cabc_decision {
    const float complex *source;    /* [length] constellation points */
    const float complex *equalised; /* [length] the unbiased estimates that they were sliced from */
    const float *gain;              /* [length] noise_power / gain is each estimate's variance */
    const uint8_t *tag;             /* [length / K] indices into the tag's alphabet */
    const float *tag_llr;           /* [length / K] log P(index 0) / P(index 1); binary tags only */
};

/* The best source symbols under one tag symbol. With h = h_direct + c * h_tag, their squared
 * distance from the block is |y|^2 + energy - 2 Re(correlation). */
struct cabc_source_fit {
    const float complex *source;
    const float complex *equalised;
    const float *gain;
    float complex correlation; /* the sum of conj(h s) y rotation; its angle is the phase left */
    float energy;              /* the sum of |h s|^2 */
};

struct cabc_detector;

/* Refuses, with the reason, a detector that cannot work with so few antennas. */
enum cabc_status cabc_detector_check(enum cabc_detector_kind kind, size_t antennas,
                                     struct cabc_error *error);

/* Refuses joint ML where its search would be too long. cabc_detect would use two steps there. */
enum cabc_status cabc_detector_check_search(enum cabc_detector_kind kind,
                                            enum cabc_source_alphabet source,
                                            size_t symbols_per_tag, struct cabc_error *error);

struct cabc_detector *cabc_detector_create(size_t antennas, size_t max_length, enum cabc_simd simd,
                                           struct cabc_error *error);
void cabc_detector_destroy(struct cabc_detector *detector);

/* Takes a copy of the link, for any number of blocks. */
void cabc_detector_set_link(struct cabc_detector *detector, const struct cabc_link *link);

/* Detects the source and tag symbols of one block. CABC_DETECTOR_AUTO means two-step ML here.
 * CABC_DETECTOR_DIRECT uses h_direct alone, and gives tag index 0 with a ratio of 0. The linear and
 * SIC detectors' ratios have the sign of their decisions and a rough size. */
struct cabc_decision cabc_detect(struct cabc_detector *detector, enum cabc_detector_kind kind,
                                 const struct cabc_block *received);

/* Step one of two-step ML alone, on the block times `rotation`, for a receiver that must track the
 * carrier's phase under each tag hypothesis. The link's K is its length. Each tag index has arrays
 * of its own, so the fits can be compared afterwards. */
struct cabc_source_fit cabc_fit_source(struct cabc_detector *detector,
                                       const struct cabc_block *received, unsigned tag_index,
                                       float complex rotation);

#endif
