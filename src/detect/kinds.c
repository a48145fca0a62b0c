/* Refuses the kinds of detector that cannot work on a link. */
#include "detect/kinds.h"

enum cabc_status cabc_detector_check(enum cabc_detector_kind kind, size_t antennas,
                                     struct cabc_error *error)
{
    if (cabc_forces_zero(kind) && antennas < 2) {
        return CABC_FAIL(error, CABC_INVALID,
                         "detector %s needs two or more antennas to null one path against the "
                         "other; with one, use ml or mmse-sic",
                         cabc_detector_names[kind]);
    }
    return CABC_OK;
}

enum cabc_status cabc_detector_check_search(enum cabc_detector_kind kind,
                                            enum cabc_source_alphabet source,
                                            size_t symbols_per_tag, struct cabc_error *error)
{
    if (kind == CABC_DETECTOR_JOINT_ML && !cabc_can_search(source, symbols_per_tag)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "detector joint-ml would try 2^%zu source sequences for each tag symbol, "
                         "and its limit is 2^%d; use ml, which makes the same decisions",
                         symbols_per_tag * source, CABC_MAX_EXHAUSTIVE_BITS);
    }
    return CABC_OK;
}
