#include "tag/link/assembly.h"

#include "base/fcs.h"
#include "base/numeric.h"

#include <string.h>

/* A rate-1/2 code cannot decode from fewer than half of its symbols, nor in practice from these. */
static const float LEAST_COVERAGE = 0.56f;

/* The mean size of a soft bit: a third of the range, so that few saturate and few round to zero. */
static const float TYPICAL_SOFT = CABC_SOFT_MAX / 3.0f;

void cabc_tag_assembly_add(struct cabc_tag_assembly *assembly, size_t first, const float *llr,
                           size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const bool is_new = assembly->latest[first + i] == 0;
        assembly->covered += is_new;
        assembly->overlapped |= !is_new;
        assembly->sum[first + i] += llr[i];
        assembly->latest[first + i] = llr[i] != 0 ? llr[i] : CABC_TINY;
    }
}

/* About tanh(llr / 2), but never quite sure. */
static float belief(float llr)
{
    return 0.95f * llr / sqrtf(4 + llr * llr);
}

float cabc_tag_assembly_agreement(const struct cabc_tag_assembly *assembly, size_t first,
                                  const float *llr, size_t count)
{
    const float most_odds = 1e6f;
    float odds = 1;
    for (size_t i = 0; i < count && assembly->covered > 0; i++) {
        odds *= 1 + belief(assembly->sum[first + i]) * belief(llr[i]);
        if (odds > most_odds || odds < 1 / most_odds) {
            break;
        }
    }
    return logf(odds);
}

/* Undoes the whitening and the interleaving. The trellis runs through bit 0 of every message byte,
 * then bit 1, and so on. */
static void lay_out_trellis(const float *llr, size_t covered, size_t bytes, int8_t *soft)
{
    float total = CABC_TINY;
    for (size_t i = 0; i < 16 * bytes; i++) {
        total += fabsf(llr[i]);
    }
    const float scale = TYPICAL_SOFT * (float)covered / total;
    for (size_t t = 0; t < 2 * bytes; t++) {
        const size_t coded = CABC_TAG_STRIDE * t % (2 * bytes);
        const unsigned whitening = cabc_tag_whitening((uint8_t)t);
        for (size_t bit = 0; bit < 8; bit++) {
            const float value =
                llr[8 * t + 7 - bit] * ((whitening >> bit & 1) != 0 ? scale : -scale);
            soft[2 * bit * bytes + coded] =
                (int8_t)lrintf(CABC_CLAMP(value, -CABC_SOFT_MAX, CABC_SOFT_MAX));
        }
    }
}

static bool decode(const float *llr, size_t covered, size_t message_bytes,
                   struct cabc_viterbi *viterbi, uint8_t *bytes)
{
    const size_t bits = 8 * message_bytes;
    const size_t margin = 2 * TAG_TRELLIS_MARGIN;
    int8_t soft[2 * TAG_MOST_TRELLIS_BITS];
    lay_out_trellis(llr, covered, message_bytes, soft + margin);
    memcpy(soft, soft + 2 * bits, margin);
    memcpy(soft + margin + 2 * bits, soft + margin, margin);

    uint8_t decoded[TAG_MOST_TRELLIS_BITS / 8];
    cabc_viterbi_decode(viterbi, soft, bits + 2 * TAG_TRELLIS_MARGIN, CABC_TRELLIS_OPEN, decoded);
    memset(bytes, 0, message_bytes);
    for (size_t bit = 0, at = TAG_TRELLIS_MARGIN; bit < 8; bit++) {
        for (size_t i = 0; i < message_bytes; i++, at++) {
            bytes[i] |= (uint8_t)((decoded[at / 8] >> at % 8 & 1) << bit);
        }
    }
    return cabc_fcs_ok(bytes, message_bytes);
}

static void count_errors(const float *llr, const uint8_t *bytes, size_t message_bytes,
                         struct cabc_tag_message *message)
{
    uint8_t codeword[2 * CABC_TAG_MAX_MESSAGE_BYTES];
    cabc_tag_encode(bytes, (uint8_t)message_bytes, codeword);
    for (size_t t = 0; t < 2 * message_bytes; t++) {
        for (size_t bit = 0; bit < 8; bit++) {
            const float heard = llr[8 * t + 7 - bit];
            message->raw_symbols += heard != 0;
            message->raw_errors += heard != 0 && (heard < 0) != (codeword[t] >> bit & 1);
        }
    }
}

bool cabc_tag_assembly_decode(const struct cabc_tag_assembly *assembly, size_t message_bytes,
                              struct cabc_viterbi *viterbi, uint8_t *bytes,
                              struct cabc_tag_message *message)
{
    if ((float)assembly->covered < LEAST_COVERAGE * 16 * (float)message_bytes) {
        return false;
    }
    if (!decode(assembly->sum, assembly->covered, message_bytes, viterbi, bytes) &&
        !(assembly->overlapped &&
          decode(assembly->latest, assembly->covered, message_bytes, viterbi, bytes))) {
        return false;
    }
    count_errors(assembly->latest, bytes, message_bytes, message);
    return true;
}
