#include "tag/link/track.h"

#include "base/numeric.h"

#include <stdlib.h>
#include <string.h>

/* The log odds of being a track's tag, for a burst that came over that track's path; over another
 * path from the same transmitter; and over a path that says nothing, since most rooms have one tag.
 */
static const float SAME_PATH_LLR = 5;
static const float RIVAL_PATH_LLR = -5;
static const float UNKNOWN_PATH_LLR = 2;

/* A tag that was not heard before is as likely as not to begin with a codeword. */
static const float NEW_TAG_AT_START = 0.5f;

/* Ceramic resonators scatter by this much. From one packet to the next, the start jitters and the
 * clock creeps. */
static const double CLOCK_VARIANCE = 0.003 * 0.003;
static const double JITTER_VARIANCE = 0.05 * 0.05;
static const double CREEP_VARIANCE = 30e-6 * 30e-6;

/* A weak tag's clock is now and then misjudged altogether, so it counts for no more than this. */
static const double MOST_CLOCK_LLR = 4;

static float place_llr(const struct cabc_tag_track *track, struct cabc_tag_place place)
{
    const float if_new = (1 - NEW_TAG_AT_START) / CABC_TAG_HEADER_VALUES +
                         (place.block == 0 ? NEW_TAG_AT_START / (2 * CABC_TAG_SIZES) : 0);
    const float if_known = cabc_tag_header_prior(&track->next_burst, cabc_tag_value_of(place));
    return logf(CABC_MAX(if_known / if_new, 0.4f));
}

/* A tag may count one block more or less than the receiver. */
static bool resumes_at(unsigned next_value, struct cabc_tag_place place)
{
    return next_value > 0 && abs((int)cabc_tag_value_of(place) - (int)next_value) <= 1;
}

static float path_llr(const struct cabc_tag_track *track, const struct cabc_tag_burst *burst,
                      struct cabc_tag_place place)
{
    if (burst->last.track == track->number) {
        /* If the track has moved on and this path's tag has not, two tags have shared it. */
        const bool is_shared =
            resumes_at(burst->last.next_value, place) && !resumes_at(track->next_value, place);
        return is_shared ? -INFINITY : SAME_PATH_LLR;
    }
    for (size_t i = 0; i < burst->rival_count; i++) {
        if (burst->rivals[i] == track->number) {
            return RIVAL_PATH_LLR;
        }
    }
    return UNKNOWN_PATH_LLR;
}

static float clock_llr(const struct cabc_tag_track *track, const struct cabc_line *timing)
{
    if (timing == NULL || track->stretch.precision == 0) {
        return 0;
    }
    /* Twice the variances that were reckoned, which leave out the errors of the chips. */
    const double variance =
        2 * (timing->slope_variance + 1 / track->stretch.precision + CREEP_VARIANCE);
    const double surprise = timing->slope - track->stretch.mean;
    const double llr = (log(1 + CLOCK_VARIANCE / variance) - surprise * surprise / variance) / 2;
    return (float)CABC_CLAMP(llr, -MOST_CLOCK_LLR, MOST_CLOCK_LLR);
}

float cabc_track_affinity(const struct cabc_tag_track *track, const struct cabc_tag_burst *burst,
                          const struct cabc_tag_piece *piece)
{
    const struct cabc_tag_place place = piece->place;
    return place_llr(track, place) + path_llr(track, burst, place) +
           clock_llr(track, burst->timing) +
           cabc_tag_assembly_agreement(&track->slot[place.parity][place.size].assembly,
                                       place.block * CABC_TAG_BLOCK_SYMBOLS, piece->llr,
                                       piece->count);
}

/* The next burst should go on where this one stopped, give or take a block that the tag counted
 * differently; or begin where it began, if it held a whole copy of its message. */
void cabc_track_expect(struct cabc_tag_track *track, struct cabc_tag_place began, size_t symbols)
{
    struct cabc_tag_hints *hints = &track->next_burst;
    const unsigned blocks = cabc_tag_blocks_of(began.size);
    const unsigned reached = began.block + (unsigned)symbols / CABC_TAG_BLOCK_SYMBOLS;
    const struct cabc_tag_place next = {began.parity, began.size, reached};
    track->next_value = reached < blocks ? cabc_tag_value_of(next) : 0;
    hints->count = 0;
    cabc_tag_hint(hints, began, 0.03f);
    cabc_tag_hint_at_starts(hints, began, reached + 1 >= blocks ? 0.5f : 0.05f);
    for (unsigned block = reached - (reached > 0); block <= reached + 1 && block < blocks;
         block++) {
        cabc_tag_hint(hints, (struct cabc_tag_place){began.parity, began.size, block},
                      block == reached ? 0.6f : 0.06f);
    }
}

/* Starts afresh on a measurement that cannot be the same quantity, as after a change of trim. */
static void average(struct cabc_running_mean *running, double value, double variance)
{
    const double forgetting = 0.95;
    const double surprise = value - running->mean;
    const bool changed =
        surprise * surprise * running->precision > 25 * (1 + variance * running->precision);
    running->precision = (changed ? 0 : forgetting * running->precision) + 1 / variance;
    running->mean += surprise / (variance * running->precision);
}

void cabc_track_add_timing(struct cabc_tag_track *track, const struct cabc_line *timing)
{
    average(&track->delay_chips, timing->offset, timing->offset_variance + JITTER_VARIANCE);
    average(&track->stretch, timing->slope, timing->slope_variance + CREEP_VARIANCE);
}

unsigned cabc_track_retire(struct cabc_tag_track *track, unsigned parity)
{
    unsigned lost = 0;
    for (unsigned size = 0; size < CABC_TAG_SIZES; size++) {
        struct cabc_tag_slot *slot = &track->slot[parity][size];
        lost += slot->heard && !slot->delivered;
        if (slot->heard || slot->delivered || slot->assembly.covered > 0) {
            memset(slot, 0, sizeof *slot);
        }
    }
    return lost;
}
