#include "wifi/ofdm/backscatter/tag_channel.h"

#include "wifi/ofdm/backscatter/two_step_ml.h"

enum {
    BINS = PPDU_LEGACY_BINS,
    /* Data symbols that test the two guesses at the tag's chip during the LTF. The header, which
     * they carry, never stays in one state for so long. Only those in the other state tell, and a
     * few do. */
    TRIAL_SYMBOLS = 14,
    TELLING_SYMBOLS = 3,
};

/* Responses that differ by under this share of their energy, besides the noise, are the same. */
static const float SAME_SHAPE = 0.04f;
static const float UNCHANGED_ROOM = 0.004f; /* likewise, from one packet to another */

/* A clear chip is wrong once in 20000 at most. */
static const float CLEAR_LLR = 10;

/* Paths that were found in the L-LTF or in an earlier packet, on some of the subcarriers. */
struct earlier {
    const struct cabc_tone_plan *tones;
    const struct cabc_response *direct;
    const struct cabc_response *tag;
    bool is_aligned; /* its FFT windows lay as this packet's do */
};

/* Writes the gain and the delay that turn the earlier channel, in that state of the tag, into the
 * trained one. Returns the share of its energy that they leave unexplained. */
static float compare(const struct cabc_wifi_channel *channel, const struct earlier *earlier,
                     const struct cabc_response *trained, float state, float complex *change)
{
    const struct cabc_kernels *kernels = channel->kernels;
    float complex products[BINS + 1] = {0};
    struct cabc_response then;
    cabc_response_scale(channel, earlier->tag, state, &then);
    cabc_response_add(channel, earlier->direct, 1, &then);
    float energy = CABC_TINY;
    for (size_t i = 0; i < cabc_response_size(channel); i++) {
        energy += then.at[i] != 0 ? cabc_power(trained->at[i]) : 0;
        products[i % BINS] += trained->at[i] * conjf(then.at[i]);
    }
    const float slope_rad = cargf(kernels->dot(products + 1, products, BINS));
    cabc_delay_response(kernels, earlier->is_aligned ? 0 : -slope_rad * BINS / (2 * CABC_PI), BINS,
                        change);
    const float complex overlap = kernels->dot(products, change, BINS);
    const float complex factor = overlap / cabc_response_energy(channel, &then);
    const float noise = channel->noise_power * (float)(channel->antennas * earlier->tones->used);
    kernels->scale(change, factor, BINS, change);
    return 1 - (crealf(factor * conjf(overlap)) + noise) / energy;
}

static void carry_over(struct cabc_wifi_channel *channel, const struct earlier *earlier,
                       const struct cabc_response *trained, float state)
{
    float complex change[BINS];
    bool known[BINS];
    for (size_t bin = 0; bin < BINS; bin++) {
        known[bin] = cabc_tones_use(earlier->tones, cabc_subcarrier_of(bin, BINS));
    }
    compare(channel, earlier, trained, state, change);
    for (size_t first = 0; first < cabc_response_size(channel); first += BINS) {
        channel->kernels->multiply(earlier->tag->at + first, change, BINS, channel->tag.at + first);
    }
    cabc_response_interpolate(channel, known, &channel->tag);
    cabc_response_copy(channel, trained, &channel->direct);
    cabc_response_add(channel, &channel->tag, -state, &channel->direct);
    channel->knows_tag = true;
}

/* Scores the guess on symbols up to *end, and moves that in once enough have differed from it. */
static float try_state(struct cabc_wifi_packet *packet, float state, size_t *end, size_t enough)
{
    struct cabc_two_step_ml ml;
    float score = 0;
    size_t differing = 0;
    cabc_two_step_ml_begin(&ml, packet, packet->data, packet->layout.modulation.point_bits);
    for (size_t symbol = packet->layout.first_data; symbol < *end; symbol++) {
        const struct cabc_ml_decision decision = cabc_two_step_ml_detect(&ml, symbol, 1);
        score += decision.score - cabc_magnitude(ml.belief);
        cabc_two_step_ml_accept(&ml, symbol, &decision);
        differing += decision.llr * state < -CLEAR_LLR;
        *end = differing == enough ? symbol + 1 : *end;
    }
    return score;
}

static bool take_over(struct cabc_wifi_packet *packet, const struct earlier *earlier,
                      float most_misfit)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    struct cabc_wifi_channel *channel = packet->data;
    struct cabc_response trained;
    float complex unused[BINS];
    cabc_response_copy(channel, &channel->direct, &trained);
    if (!(compare(channel, earlier, &trained, 1, unused) < most_misfit ||
          compare(channel, earlier, &trained, -1, unused) < most_misfit)) {
        return false;
    }
    size_t end = CABC_MIN(layout->first_data + TRIAL_SYMBOLS, layout->symbols);
    carry_over(channel, earlier, &trained, -1);
    const float flipped = try_state(packet, -1, &end, TELLING_SYMBOLS);
    carry_over(channel, earlier, &trained, 1);
    const float llr = try_state(packet, 1, &end, SIZE_MAX) - flipped;
    if (llr < 0) {
        carry_over(channel, earlier, &trained, -1);
    }
    packet->symbol[layout->first_ltf].tag_llr = llr / (float)(end - layout->first_data);
    return true;
}

bool cabc_wifi_recall_tag_channel(struct cabc_wifi_packet *packet,
                                  const struct cabc_wifi_tag_channel *last)
{
    const struct cabc_wifi_channel *legacy = &packet->legacy;
    const struct earlier in_l_ltf = {legacy->tones, &legacy->direct, &legacy->tag, true};
    const struct earlier in_last = {last->tones, &last->direct, &last->tag, false};
    return packet->data->knows_tag ||
           (last->tones == packet->data->tones && take_over(packet, &in_last, UNCHANGED_ROOM)) ||
           (packet->data != legacy && legacy->knows_tag &&
            take_over(packet, &in_l_ltf, SAME_SHAPE));
}

void cabc_wifi_keep_tag_channel(const struct cabc_wifi_packet *packet, bool was_right,
                                struct cabc_wifi_tag_channel *last)
{
    const struct cabc_wifi_channel *channel = packet->data;
    if (channel != &packet->legacy && channel->knows_tag && cabc_two_step_ml_suits(packet)) {
        last->tones = was_right ? channel->tones : NULL;
        cabc_response_copy(channel, &channel->direct, &last->direct);
        cabc_response_copy(channel, &channel->tag, &last->tag);
    }
}
