/* What a stretch of samples shows before any decoding: its level, its clipping and its centre. */
#ifndef CABC_IQ_SURVEY_H
#define CABC_IQ_SURVEY_H

#include <complex.h>
#include <stddef.h>

struct cabc_iq_survey {
    double peak;          /* the largest finite I or Q, in magnitude */
    double clipped_share; /* of the samples, where they pile up at that peak; otherwise 0 */
    double centre_turns;  /* the middle of the first antenna's spectrum, in turns per sample */
};

/* `count` samples per antenna, the antennas interleaved. */
struct cabc_iq_survey cabc_iq_survey(const float complex *samples, size_t count, size_t antennas);

#endif
