/* What sets the kinds of detector apart. */
#ifndef CABC_DETECT_KINDS_H
#define CABC_DETECT_KINDS_H

#include "detect/detector.h"
#include "detect/exhaustive.h"

static inline bool cabc_forces_zero(enum cabc_detector_kind kind)
{
    return kind == CABC_DETECTOR_ZF || kind == CABC_DETECTOR_ZF_SIC;
}

static inline bool cabc_minimises_error(enum cabc_detector_kind kind)
{
    return kind == CABC_DETECTOR_MMSE || kind == CABC_DETECTOR_MMSE_SIC;
}

static inline bool cabc_cancels(enum cabc_detector_kind kind)
{
    return kind == CABC_DETECTOR_MRC_SIC || kind == CABC_DETECTOR_ZF_SIC ||
           kind == CABC_DETECTOR_MMSE_SIC;
}

static inline bool cabc_can_search(enum cabc_source_alphabet source, size_t symbols_per_tag)
{
    return symbols_per_tag * source <= CABC_MAX_EXHAUSTIVE_BITS;
}

#endif
