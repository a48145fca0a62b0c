#include "wifi/ofdm/two_step_ml.h"

#include "base/numeric.h"
#include "core/format.h"
#include "wifi/ofdm/pilots.h"
#include "wifi/ofdm/training.h"
#include "wifi/ofdm/transform.h"

/* Commercial transmitters step by about 0.016 rad a symbol; this allows for worse ones. */
static const float PHASE_STEP_VARIANCE = 0.025f * 0.025f;

/* Data symbols that test the two guesses at the tag's chip during HT-LTF. The header, which they
 * carry, never stays in one state for so long. Only those in the other state tell, and a few do. */
static const size_t TRIAL_SYMBOLS = 14;
static const size_t TELLING_SYMBOLS = 3;

/* Enough to measure the noise to 0.2 dB. */
static const size_t NOISE_SYMBOLS = 8;

/* A clear chip is wrong once in 20000 at most. */
static const float CLEAR_LLR = 10;

/* Gives the detector the channels of the data subcarriers. */
static void set_link(struct cabc_wifi_packet *packet, const struct cabc_wifi_channel *channel,
                     enum cabc_source_alphabet alphabet)
{
    struct cabc_wifi_channel data;
    struct cabc_link link = {
        .length = WIFI_BINS,
        .symbols_per_tag = WIFI_BINS,
        .noise_power = packet->noise_power,
        .source = alphabet,
        .tag = CABC_TAG_BPSK,
    };
    for (size_t m = 0; m < packet->antennas; m++) {
        data.direct.at[m] = channel->direct.at[m];
        data.tag.at[m] = channel->tag.at[m];
        for (size_t p = 0; p < WIFI_PILOTS; p++) {
            data.direct.at[m].bin[cabc_wifi_bin(cabc_wifi_pilot_subcarrier(p))] = 0;
            data.tag.at[m].bin[cabc_wifi_bin(cabc_wifi_pilot_subcarrier(p))] = 0;
        }
        link.h_direct[m] = data.direct.at[m].bin;
        link.h_tag[m] = data.tag.at[m].bin;
    }
    cabc_detector_set_link(packet->tools.detector, &link);
}

void cabc_wifi_joint_begin(struct cabc_wifi_joint *joint, struct cabc_wifi_packet *packet,
                           enum cabc_wifi_part part, enum cabc_source_alphabet alphabet)
{
    const struct cabc_space space = cabc_wifi_space(packet);
    const struct cabc_wifi_channel *channel = &packet->channel[part];
    joint->packet = packet;
    for (size_t state = 0; state < 2; state++) {
        cabc_response_copy(space, channel->direct.at, joint->state[state].at);
        cabc_response_add(space, channel->tag.at, state == 0 ? 1 : -1, joint->state[state].at);
        joint->pilot_energy[state] = cabc_wifi_pilots_power(packet, joint->state[state].at);
    }
    joint->soft_scale = cabc_wifi_soft_scale(packet, &channel->direct, alphabet);
    joint->step_variance =
        PHASE_STEP_VARIANCE + (float)packet->sync.cfo_variance * WIFI_SYMBOL * WIFI_SYMBOL;
    const float trained_variance =
        packet->noise_power / (2 * cabc_response_energy(space, channel->direct.at) + CABC_TINY);
    joint->belief = 1 / (trained_variance + joint->step_variance);
    set_link(packet, &packet->channel[part], alphabet);
}

static struct cabc_block block_of(const struct cabc_spectrum *spectra, size_t antennas)
{
    struct cabc_block block = {0};
    for (size_t m = 0; m < antennas; m++) {
        block.y[m] = spectra[m].bin;
    }
    return block;
}

/* Under each hypothesis: step one of two-step ML at the phase that the pilots suggest, then the
 * best phase with the decided symbols as pilots too. The hypotheses go side by side, as each step
 * waits on the one before. */
struct cabc_wifi_verdict cabc_wifi_joint_detect(const struct cabc_wifi_joint *joint, size_t symbol,
                                                float complex twist)
{
    const struct cabc_wifi_packet *packet = joint->packet;
    const float precision = 1 / packet->noise_power;
    const struct cabc_block block = block_of(cabc_wifi_spectra(packet, symbol), packet->antennas);
    float complex belief[2];
    float complex phase[2];
    struct cabc_source_fit fit[2];
    float strength[2];
    float score[2];
    for (unsigned state = 0; state < 2; state++) {
        belief[state] = joint->belief +
                        2 * precision * cabc_wifi_pilots_sum(packet, symbol, &joint->state[state]);
        phase[state] = cabc_direction(belief[state]);
    }
    for (unsigned state = 0; state < 2; state++) {
        fit[state] =
            cabc_fit_source(packet->tools.detector, &block, state, conjf(phase[state] * twist));
    }
    for (unsigned state = 0; state < 2; state++) {
        belief[state] += 2 * precision * fit[state].correlation * phase[state];
        strength[state] = sqrtf(cabc_power(belief[state])) + CABC_TINY;
        score[state] =
            strength[state] - precision * (fit[state].energy + joint->pilot_energy[state]);
    }

    const unsigned best = score[1] > score[0];
    const float complex best_phase = belief[best] * (1 / strength[best]);
    return (struct cabc_wifi_verdict){
        .state = best,
        .llr = score[0] - score[1],
        .score = score[best],
        .phase = best_phase,
        .next_belief = belief[best] * (1 / (1 + joint->step_variance * strength[best])),
        .source = fit[best].source,
        .equalised = {fit[best].equalised, phase[best] * conjf(best_phase), fit[best].gain,
                      joint->soft_scale},
    };
}

static size_t begin_data(struct cabc_wifi_joint *joint, struct cabc_wifi_packet *packet)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    cabc_wifi_joint_begin(joint, packet, cabc_wifi_data_part(packet),
                          cabc_wifi_rates[mode->rate].alphabet);
    return cabc_wifi_first_data_symbol(mode);
}

/* Scores the guess on symbols up to *end, and moves that in once enough have differed from it. */
static float try_ht_chip(struct cabc_wifi_packet *packet, float chip, size_t *end, size_t enough)
{
    struct cabc_wifi_joint joint;
    cabc_wifi_train_ht(packet, chip);
    float score = 0;
    size_t differing = 0;
    for (size_t symbol = begin_data(&joint, packet); symbol < *end; symbol++) {
        const struct cabc_wifi_verdict verdict = cabc_wifi_joint_detect(&joint, symbol, 1);
        score += verdict.score - cabc_magnitude(joint.belief);
        cabc_wifi_joint_advance(&joint, symbol, &verdict);
        differing += verdict.llr * chip < -CLEAR_LLR;
        *end = differing == enough ? symbol + 1 : *end;
    }
    return score;
}

void cabc_wifi_joint_train_ht(struct cabc_wifi_packet *packet)
{
    const size_t first = WIFI_HT_LTF_SYMBOL + 1;
    size_t end = CABC_MIN(first + TRIAL_SYMBOLS, packet->symbols);
    cabc_wifi_transform(packet, first, end, 0);
    const float flipped = try_ht_chip(packet, -1, &end, TELLING_SYMBOLS);
    const float llr = try_ht_chip(packet, 1, &end, SIZE_MAX) - flipped;
    if (llr < 0) {
        cabc_wifi_train_ht(packet, -1);
    }
    packet->symbol[WIFI_HT_STF_SYMBOL].tag_llr = 0;
    packet->symbol[WIFI_HT_LTF_SYMBOL].tag_llr = llr / (float)(end - first);
}

/* A least-squares estimate of the channel in one state. */
struct lesson {
    struct cabc_response sum;
    struct cabc_spectrum power;
    size_t symbols;
};

static void study(const struct cabc_wifi_packet *packet, size_t symbol,
                  const struct cabc_wifi_verdict *verdict, struct lesson *lesson)
{
    const struct cabc_kernels *kernels = packet->tools.kernels;
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    struct cabc_spectrum sent;
    memcpy(sent.bin, verdict->source, sizeof sent.bin);
    cabc_wifi_put_pilots(mode, symbol, &sent);
    for (size_t m = 0; m < packet->antennas; m++) {
        kernels->add_product(cabc_wifi_spectra(packet, symbol)[m].bin, sent.bin,
                             conjf(verdict->phase), WIFI_BINS, lesson->sum.at[m].bin);
    }
    kernels->add_product(sent.bin, sent.bin, 1, WIFI_BINS, lesson->power.bin);
    lesson->symbols++;
}

/* The estimate so far counts as one more symbol. */
static void conclude(const struct cabc_wifi_packet *packet, const struct lesson *lesson,
                     struct cabc_response *h)
{
    const enum cabc_wifi_part part = cabc_wifi_data_part(packet);
    for (size_t m = 0; m < packet->antennas; m++) {
        for (size_t bin = 0; bin < WIFI_BINS; bin++) {
            float complex *value = &h->at[m].bin[bin];
            if (cabc_wifi_uses(part, bin)) {
                *value =
                    (*value + lesson->sum.at[m].bin[bin]) / (1 + crealf(lesson->power.bin[bin]));
            }
        }
    }
    cabc_response_smooth(cabc_wifi_space(packet), &packet->tools.smoother[part],
                         packet->noise_power / (float)(1 + lesson->symbols), h->at);
}

void cabc_wifi_joint_learn(struct cabc_wifi_packet *packet)
{
    struct cabc_wifi_joint joint;
    struct lesson lessons[2] = {0};
    for (size_t symbol = begin_data(&joint, packet); symbol < packet->symbols; symbol++) {
        const struct cabc_wifi_verdict verdict = cabc_wifi_joint_detect(&joint, symbol, 1);
        study(packet, symbol, &verdict, &lessons[verdict.state]);
        cabc_wifi_joint_advance(&joint, symbol, &verdict);
    }
    conclude(packet, &lessons[0], &joint.state[0]);
    conclude(packet, &lessons[1], &joint.state[1]);

    const struct cabc_space space = cabc_wifi_space(packet);
    struct cabc_wifi_channel *channel = &packet->channel[cabc_wifi_data_part(packet)];
    cabc_wifi_channel_of_states(space, &joint.state[0], &joint.state[1], channel);
}

/* Runs a linear or SIC detector on the symbol, at the phase that ML tracked. */
static void detect_suboptimally(const struct cabc_wifi_packet *packet, size_t symbol,
                                enum cabc_detector_kind kind, struct cabc_wifi_verdict *verdict)
{
    struct cabc_response turned;
    cabc_response_scale(cabc_wifi_space(packet), cabc_wifi_spectra(packet, symbol),
                        conjf(verdict->phase), turned.at);
    const struct cabc_block block = block_of(turned.at, packet->antennas);
    const struct cabc_decision decision = cabc_detect(packet->tools.detector, kind, &block);
    verdict->llr = decision.tag_llr[0];
    verdict->equalised.values = decision.equalised;
    verdict->equalised.rotation = 1;
    verdict->equalised.gain = decision.gain;
}

/* The squared distance between a symbol and its verdict, per subcarrier and antenna. */
static float error_of(const struct cabc_wifi_joint *joint, size_t symbol,
                      const struct cabc_wifi_verdict *verdict)
{
    const struct cabc_wifi_packet *packet = joint->packet;
    const struct cabc_spectrum *y = cabc_wifi_spectra(packet, symbol);
    const size_t subcarriers = cabc_wifi_subcarriers(cabc_wifi_data_part(packet));
    float energy = cabc_response_energy(cabc_wifi_space(packet), y);
    for (size_t m = 0; m < packet->antennas; m++) {
        energy -= cabc_power(y[m].bin[0]);
        for (size_t bin = subcarriers / 2 + 1; bin < WIFI_BINS - subcarriers / 2; bin++) {
            energy -= cabc_power(y[m].bin[bin]);
        }
    }
    const float explained = packet->noise_power * (verdict->score - cabc_magnitude(joint->belief));
    return (energy - explained) / (float)(subcarriers * packet->antennas);
}

float cabc_wifi_joint_equalise(struct cabc_wifi_packet *packet, enum cabc_detector_kind kind)
{
    struct cabc_wifi_joint joint;
    const size_t first = begin_data(&joint, packet);
    const size_t measured = CABC_MIN(packet->symbols - first, NOISE_SYMBOLS);
    float noise = 0;
    for (size_t symbol = first; symbol < packet->symbols; symbol++) {
        struct cabc_wifi_verdict verdict = cabc_wifi_joint_detect(&joint, symbol, 1);
        noise += symbol - first < measured ? error_of(&joint, symbol, &verdict) : 0;
        if (kind != CABC_DETECTOR_ML) {
            detect_suboptimally(packet, symbol, kind, &verdict);
        }
        cabc_wifi_soften_data(packet, symbol, &verdict.equalised);
        cabc_wifi_joint_advance(&joint, symbol, &verdict);
    }
    return CABC_MAX(noise / (float)measured, WIFI_LEAST_NOISE);
}

size_t cabc_wifi_joint_chips(const struct cabc_wifi_packet *packet, float *llr)
{
    const struct cabc_wifi_mode *mode = &packet->contents.mode;
    const size_t count = cabc_wifi_samples(mode) / WIFI_SYMBOL - CABC_TAG_LEAD_CHIPS;
    memset(llr, 0, (count + 2) * sizeof *llr);
    for (size_t symbol = WIFI_SIGNAL_SYMBOL; symbol < packet->symbols; symbol++) {
        const size_t window = cabc_wifi_symbol_start(mode, symbol + 1) - WIFI_BINS;
        const size_t chip = window / WIFI_SYMBOL - CABC_TAG_LEAD_CHIPS;
        const float share =
            (float)CABC_MIN(WIFI_SYMBOL - window % WIFI_SYMBOL, WIFI_BINS) / WIFI_BINS;
        llr[chip] += share * packet->symbol[symbol].tag_llr;
        llr[chip + 1] += (1 - share) * packet->symbol[symbol].tag_llr;
    }
    /* The first chip is the training itself: flipped by definition, and as sure as the next. */
    llr[0] = -fabsf(llr[1]);
    return count;
}
