#include "measure/frames.h"

#include "base/numeric.h"

/* A longer jump in numbers is a restart of the sender, not a run of losses. */
static const uint32_t MOST_MISSED = 1000000;

/* A frame is one of the truth's if it starts within this share of its packet. */
static const double START_TOLERANCE = 0.25;

/* A bad frame with more of its bits wrong than this, under a guessed number, was some other frame.
 */
static const double WRONG_GUESS_SHARE = 0.4;

static uint64_t differing_bits(const uint8_t *a, const uint8_t *b, size_t count)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++) {
        bits += a[i] != b[i] ? (uint64_t)__builtin_popcount(a[i] ^ b[i]) : 0;
    }
    return bits;
}

static void count_frame(struct cabc_rates *rates, uint64_t missed, uint64_t wrong_bits,
                        size_t length)
{
    cabc_tally(&rates->source_bits, wrong_bits, 8 * length);
    cabc_tally(&rates->source_packets, missed + (wrong_bits > 0), missed + 1);
}

/* The frames of an A-MPDU share their start, so the closest in content is taken. */
static bool match_truth(struct cabc_frame_meter *meter, uint64_t sample,
                        const struct cabc_frame *frame, struct cabc_rates *rates)
{
    const uint64_t tolerance = (uint64_t)(START_TOLERANCE * (double)frame->samples);
    const struct cabc_entry *best = NULL;
    uint64_t fewest = UINT64_MAX;
    for (const struct cabc_entry *sent =
             cabc_first_from(meter->sent, sample - CABC_MIN(sample, tolerance));
         sent < meter->sent.end && sent->sample <= sample + tolerance && fewest > 0; sent++) {
        if (sent->frame.length == frame->length) {
            const uint64_t bits = differing_bits(sent->frame.data, frame->data, frame->length);
            best = bits < fewest ? sent : best;
            fewest = CABC_MIN(bits, fewest);
        }
    }
    rates->frames_unexpected += frame->fcs_ok && fewest > 0;
    if (best != NULL) {
        count_frame(rates, (uint64_t)(best - meter->sent.next), fewest, frame->length);
        meter->sent.next = best + 1;
    }
    return best != NULL;
}

/* A bad frame whose own number is damaged is taken for the next one. Other stations' are ignored.
 */
static bool match_prbs(struct cabc_frame_meter *meter, const struct cabc_frame *frame,
                       struct cabc_rates *rates)
{
    struct cabc_test_frame test = {.wifi = frame->format != CABC_FORMAT_OFDM &&
                                           frame->format != CABC_FORMAT_CARRIER,
                                   .length = frame->length};
    const bool readable = cabc_test_frame_read(frame->data, &test);
    const bool same_length = test.length > 0 && meter->last.length == test.length;
    const bool follows = same_length && test.number - meter->last.number - 1 < UINT16_MAX;
    if (frame->fcs_ok ? !readable : !same_length) {
        return false;
    }
    if (!frame->fcs_ok && !(readable && follows)) {
        test = meter->last;
        test.number++;
    }
    cabc_test_frame_write(&test, meter->expected);
    const uint64_t wrong_bits = differing_bits(meter->expected, frame->data, frame->length);
    if (!readable && (double)wrong_bits >= WRONG_GUESS_SHARE * 8 * (double)frame->length) {
        return false;
    }
    const uint32_t missed = test.number - meter->last.number - 1;
    count_frame(rates, same_length && missed < MOST_MISSED ? missed : 0, wrong_bits, frame->length);
    meter->last = test;
    return true;
}

bool cabc_score_frame(struct cabc_frame_meter *meter, uint64_t sample,
                      const struct cabc_frame *frame, struct cabc_rates *rates)
{
    return meter->has_truth ? match_truth(meter, sample, frame, rates)
                            : match_prbs(meter, frame, rates);
}
