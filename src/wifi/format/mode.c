#include "wifi/format/mode.h"

#include "base/numeric.h"

static const struct cabc_ppdu_modulation LEGACY_RATES[] = {
    {1, CABC_RATE_1_2}, {1, CABC_RATE_3_4}, {2, CABC_RATE_1_2}, {2, CABC_RATE_3_4},
    {4, CABC_RATE_1_2}, {4, CABC_RATE_3_4}, {6, CABC_RATE_2_3}, {6, CABC_RATE_3_4},
};

static const struct cabc_ppdu_modulation MCS[] = {
    {1, CABC_RATE_1_2}, {2, CABC_RATE_1_2}, {2, CABC_RATE_3_4},  {4, CABC_RATE_1_2},
    {4, CABC_RATE_3_4}, {6, CABC_RATE_2_3}, {6, CABC_RATE_3_4},  {6, CABC_RATE_5_6},
    {8, CABC_RATE_3_4}, {8, CABC_RATE_5_6}, {10, CABC_RATE_3_4}, {10, CABC_RATE_5_6},
};

struct cabc_ppdu_modulation cabc_ppdu_modulation(const struct cabc_ppdu_mode *mode)
{
    static const unsigned counts[] = {
        [PPDU_LEGACY] = 8, [PPDU_HT] = 8, [PPDU_VHT] = 10, [PPDU_HE] = 12, [PPDU_DSSS] = 0,
    };
    if (mode->mcs >= counts[mode->format]) {
        return (struct cabc_ppdu_modulation){0};
    }
    return (mode->format == PPDU_LEGACY ? LEGACY_RATES : MCS)[mode->mcs];
}
