#include "measure/level.h"

#include "base/numeric.h"

#include <stdio.h>

/* Fast enough to follow a hand that turns an antenna, and longer than a router's beacon interval.
 */
static const double READING_S = 0.125;

/* A spread message alternates too, but changes its sign within any four symbols of a header. */
static const size_t LEAST_CHIPS = 80;
static const float LEAST_ALTERNATION = 0.7f;

/* Chips have a mean size of 1. A few huge ones must not outvote the rest. */
static const float MOST_CHIP = 3;

static bool is_square(const struct cabc_burst *burst)
{
    float alternating = 0;
    for (size_t i = 0; i < burst->chip_count; i++) {
        const float chip = CABC_CLAMP(burst->chips[i], -MOST_CHIP, MOST_CHIP);
        alternating += i % 2 == 0 ? chip : -chip;
    }
    return fabsf(alternating) > LEAST_ALTERNATION * (float)burst->chip_count;
}

void cabc_level_take(struct cabc_level_meter *meter, const struct cabc_burst *burst)
{
    if (burst->chip_count < LEAST_CHIPS) {
        return;
    }
    const bool square = is_square(burst);
    meter->power += square ? cabc_from_db(burst->level_db) : 0;
    meter->squares += square;
    meter->others += !square;
}

bool cabc_level_advance(struct cabc_level_meter *meter, double time_s)
{
    if (time_s < meter->end_s) {
        return false;
    }
    const bool was_present = meter->last.present;
    meter->last.present = meter->squares > meter->others;
    if (meter->last.present) {
        meter->last.db = cabc_to_db(meter->power / meter->squares);
        meter->loudest_db =
            meter->ever_present ? fmax(meter->loudest_db, meter->last.db) : meter->last.db;
        meter->ever_present = true;
    }
    meter->end_s = time_s + READING_S;
    meter->power = 0;
    meter->squares = 0;
    meter->others = 0;
    return meter->last.present || was_present;
}

struct cabc_level_bar cabc_level_bar(double db)
{
    static const char full[] = "##############################";
    const int width = (int)sizeof full - 1;
    const double share = CABC_CLAMP(1 - db / CABC_LEVEL_FLOOR_DB, 0, 1);
    struct cabc_level_bar bar;
    snprintf(bar.text, sizeof bar.text, "%5.1f dB |%-*.*s|", CABC_CLAMP(db, -999, 999), width,
             (int)lround(share * width), full);
    return bar;
}
