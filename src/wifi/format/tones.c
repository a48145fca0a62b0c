#include "wifi/format/tones.h"

/* In 40 MHz the subcarriers run to 58, with pilots at 11, 25 and 53 on each side. In 80 MHz they
 * run to 122, with pilots at 11, 39, 75 and 103. Both leave out -1, 0 and 1. */
const struct cabc_tone_plan cabc_tone_plans[TONE_PLANS] = {
    [TONES_LEGACY] = {64, 52, -26, 26, 1, 4, {-21, -7, 7, 21}, 0, 0, 4, 48},
    [TONES_HT] = {64, 56, -28, 28, 1, 4, {-21, -7, 7, 21}, 0, 0, 4, 52},
    [TONES_HE] = {256, 242, -122, 122, 2, 8, {-116, -90, -48, -22, 22, 48, 90, 116}, 0, 0, 8, 234},
    [TONES_40_MHZ] = {64, 57, -26, 30, 0, 3, {-21, 7, 21}, -32, 0, 6, 108},
    [TONES_40_MHZ + 1] = {64, 57, -30, 26, 0, 3, {-21, -7, 21}, 32, 3, 6, 108},
    [TONES_80_MHZ] = {64, 58, -26, 31, 0, 2, {-7, 21}, -96, 0, 8, 234},
    [TONES_80_MHZ + 1] = {64, 63, -32, 30, 0, 2, {-7, 21}, -32, 2, 8, 234},
    [TONES_80_MHZ + 2] = {64, 62, -30, 31, 0, 2, {-21, 7}, 32, 4, 8, 234},
    [TONES_80_MHZ + 3] = {64, 59, -32, 26, 0, 2, {-21, 7}, 96, 6, 8, 234},
};

bool cabc_tones_is_pilot(const struct cabc_tone_plan *tones, int subcarrier)
{
    for (size_t p = 0; p < tones->pilots; p++) {
        if (tones->pilot[p] == subcarrier) {
            return true;
        }
    }
    return false;
}

size_t cabc_tones_list_data(const struct cabc_tone_plan *tones, unsigned bins[PPDU_MAX_BINS])
{
    size_t count = 0;
    for (int k = tones->lowest; k <= tones->highest; k++) {
        if (cabc_tones_use(tones, k) && !cabc_tones_is_pilot(tones, k)) {
            bins[count++] = (unsigned)cabc_bin_of(k, tones->bins);
        }
    }
    return count;
}
