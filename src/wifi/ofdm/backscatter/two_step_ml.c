#include "wifi/ofdm/backscatter/two_step_ml.h"

#include "core/format.h"
#include "wifi/format/training.h"
#include "wifi/ofdm/backscatter/fit.h"
#include "wifi/ofdm/symbols/equaliser.h"
#include "wifi/ofdm/symbols/pilots.h"

enum {
    BINS = PPDU_LEGACY_BINS,
    CHIP_SAMPLES = PPDU_LEGACY_SYMBOL_SAMPLES,
    NOISE_SYMBOLS = 8, /* enough to measure the noise to 0.2 dB */
};

/* Commercial transmitters step by about 0.016 rad a symbol; this allows for worse ones. */
static const float PHASE_STEP_VARIANCE = 0.025f * 0.025f;

/* The share of each surprise in phase that goes into the expected turn. */
static const float TURN_GAIN = 0.08f;

/* Gives the detector the channels of the data subcarriers. */
static void set_link(const struct cabc_two_step_ml *ml, unsigned point_bits)
{
    const struct cabc_wifi_channel *channel = ml->channel;
    float complex direct[CABC_MAX_ANTENNAS][BINS];
    float complex tag[CABC_MAX_ANTENNAS][BINS];
    struct cabc_link link = {
        .length = BINS,
        .symbols_per_tag = BINS,
        .noise_power = channel->noise_power,
        .source = point_bits,
        .tag = CABC_TAG_BPSK,
    };
    memcpy(direct, channel->direct.at, channel->antennas * sizeof *direct);
    memcpy(tag, channel->tag.at, channel->antennas * sizeof *tag);
    for (size_t m = 0; m < channel->antennas; m++) {
        for (size_t p = 0; p < channel->tones->pilots; p++) {
            direct[m][cabc_bin_of(channel->tones->pilot[p], BINS)] = 0;
            tag[m][cabc_bin_of(channel->tones->pilot[p], BINS)] = 0;
        }
        link.h_direct[m] = direct[m];
        link.h_tag[m] = tag[m];
    }
    cabc_detector_set_link(ml->packet->tools->detector, &link);
}

void cabc_two_step_ml_begin(struct cabc_two_step_ml *ml, struct cabc_wifi_packet *packet,
                            const struct cabc_wifi_channel *channel, unsigned point_bits)
{
    const float energy = cabc_response_energy(channel, &channel->direct);
    ml->packet = packet;
    ml->channel = channel;
    for (unsigned state = 0; state < 2; state++) {
        struct cabc_response h;
        cabc_channel_in_state(channel, state == 0 ? 1 : -1, &h);
        cabc_wifi_pick_pilots(channel, &h, &ml->state[state]);
    }
    cabc_wifi_scale_soft_bits(energy / (float)channel->tones->used, channel->noise_power,
                              point_bits, &ml->soft);
    ml->step_variance =
        PHASE_STEP_VARIANCE + (float)packet->sync.cfo_variance * CHIP_SAMPLES * CHIP_SAMPLES;
    ml->turn = 1;
    ml->belief = 1 / (channel->noise_power / (2 * energy) + ml->step_variance);
    set_link(ml, point_bits);
}

static struct cabc_block block_of(const float complex *spectra, size_t antennas)
{
    struct cabc_block block = {0};
    for (size_t m = 0; m < antennas; m++) {
        block.y[m] = spectra + m * BINS;
    }
    return block;
}

/* Under each hypothesis: step one at the phase that the pilots suggest, then the best phase with
 * the decided symbols as pilots too. The hypotheses go side by side, as each step waits on the one
 * before. */
struct cabc_ml_decision cabc_two_step_ml_detect(const struct cabc_two_step_ml *ml, size_t symbol,
                                                float complex twist)
{
    const struct cabc_wifi_packet *packet = ml->packet;
    const float precision = 1 / ml->channel->noise_power;
    const struct cabc_block block = block_of(cabc_wifi_spectra(packet, symbol), packet->antennas);
    struct cabc_projection pilots[2];
    struct cabc_source_fit fit[2];
    float complex belief[2];
    float complex phase[2];
    float strength[2];
    float score[2];
    for (unsigned state = 0; state < 2; state++) {
        pilots[state] = cabc_wifi_match_pilots(packet, &ml->state[state], symbol);
        belief[state] = ml->belief + 2 * precision * pilots[state].correlation;
        phase[state] = cabc_direction(belief[state]);
    }
    for (unsigned state = 0; state < 2; state++) {
        fit[state] =
            cabc_fit_source(packet->tools->detector, &block, state, conjf(phase[state] * twist));
    }
    for (unsigned state = 0; state < 2; state++) {
        belief[state] += 2 * precision * fit[state].correlation * phase[state];
        strength[state] = sqrtf(cabc_power(belief[state])) + CABC_TINY;
        score[state] = strength[state] - precision * (fit[state].energy + pilots[state].energy);
    }

    const unsigned best = score[1] > score[0];
    const float complex best_phase = belief[best] * (1 / strength[best]);
    return (struct cabc_ml_decision){
        .llr = score[0] - score[1],
        .score = score[best],
        .phase = best_phase,
        .strength = strength[best],
        .source = fit[best].source,
        .points = {fit[best].equalised, twist * phase[best] * conjf(best_phase), fit[best].gain,
                   ml->soft.scale, ml->soft.lift},
    };
}

void cabc_two_step_ml_accept(struct cabc_two_step_ml *ml, size_t symbol,
                             const struct cabc_ml_decision *decision)
{
    struct cabc_wifi_symbol *at = &ml->packet->symbol[symbol];
    at->tag_llr = decision->llr;
    at->tag_state[0] = decision->llr < 0 ? -1 : 1;
    at->gain = decision->phase;
    const float surprise_rad = cimagf(decision->phase * conjf(cabc_direction(ml->belief)));
    ml->turn = cabc_direction(ml->turn * cabc_complex(1, TURN_GAIN * surprise_rad));
    ml->belief = decision->phase * ml->turn *
                 (decision->strength / (1 + ml->step_variance * decision->strength));
}

void cabc_two_step_ml_retrain(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    struct cabc_wifi_channel *channel = packet->data;
    struct cabc_two_step_ml ml;
    cabc_two_step_ml_begin(&ml, packet, channel, layout->modulation.point_bits);
    for (size_t symbol = layout->first_data; symbol < layout->symbols; symbol++) {
        const struct cabc_ml_decision decision = cabc_two_step_ml_detect(&ml, symbol, 1);
        memcpy(cabc_wifi_sent(packet, symbol), decision.source, BINS * sizeof *decision.source);
        cabc_ppdu_put_pilots(layout, symbol, cabc_wifi_sent(packet, symbol), BINS);
        cabc_two_step_ml_accept(&ml, symbol, &decision);
    }
    struct cabc_wifi_model model = {packet, channel, &channel->direct, .tags = 1,
                                    .tag = {&channel->tag}};
    cabc_wifi_fit(&model, layout->first_data, 1);
}

static void detect_suboptimally(const struct cabc_wifi_packet *packet, size_t symbol,
                                enum cabc_detector_kind kind, struct cabc_ml_decision *decision)
{
    float complex turned[CABC_MAX_ANTENNAS * BINS];
    packet->tools->kernels->scale(cabc_wifi_spectra(packet, symbol), conjf(decision->phase),
                                  packet->antennas * BINS, turned);
    const struct cabc_block block = block_of(turned, packet->antennas);
    const struct cabc_decision made = cabc_detect(packet->tools->detector, kind, &block);
    decision->llr = made.tag_llr[0];
    decision->points.values = made.equalised;
    decision->points.rotation = 1;
    decision->points.gain = made.gain;
}

/* The squared distance between a symbol and its decision, per subcarrier and antenna. */
static float error_of(const struct cabc_two_step_ml *ml, size_t symbol,
                      const struct cabc_ml_decision *decision)
{
    const struct cabc_wifi_channel *channel = ml->channel;
    const float complex *y = cabc_wifi_spectra(ml->packet, symbol);
    float energy = 0;
    for (size_t i = 0; i < channel->antennas * BINS; i++) {
        energy += cabc_tones_use(channel->tones, cabc_subcarrier_of(i % BINS, BINS))
                      ? cabc_power(y[i])
                      : 0;
    }
    const float explained = channel->noise_power * (decision->score - cabc_magnitude(ml->belief));
    return (energy - explained) / (float)(channel->tones->used * channel->antennas);
}

float cabc_two_step_ml_equalise(struct cabc_wifi_packet *packet, enum cabc_detector_kind kind)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t measured = CABC_MIN(layout->data.symbols, NOISE_SYMBOLS);
    struct cabc_two_step_ml ml;
    float noise = 0;
    cabc_two_step_ml_begin(&ml, packet, packet->data, layout->modulation.point_bits);
    for (size_t symbol = layout->first_data; symbol < layout->symbols; symbol++) {
        struct cabc_ml_decision decision = cabc_two_step_ml_detect(&ml, symbol, 1);
        noise += symbol - layout->first_data < measured ? error_of(&ml, symbol, &decision) : 0;
        if (kind != CABC_DETECTOR_ML) {
            detect_suboptimally(packet, symbol, kind, &decision);
        }
        cabc_two_step_ml_accept(&ml, symbol, &decision);
        cabc_wifi_soften_block(packet, symbol, &decision.points);
    }
    return CABC_MAX(noise / (float)measured, WIFI_LEAST_NOISE);
}

size_t cabc_two_step_ml_chips(const struct cabc_wifi_packet *packet, float *llr)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const size_t count = layout->samples / CHIP_SAMPLES - CABC_TAG_LEAD_CHIPS;
    memset(llr, 0, (count + 2) * sizeof *llr);
    for (size_t symbol = PPDU_L_SIG_SYMBOL; symbol < layout->symbols; symbol++) {
        const size_t window = layout->symbol[symbol].start + layout->symbol[symbol].prefix;
        const size_t chip = window / CHIP_SAMPLES - CABC_TAG_LEAD_CHIPS;
        const float share = (float)CABC_MIN(CHIP_SAMPLES - window % CHIP_SAMPLES, BINS) / BINS;
        llr[chip] += share * packet->symbol[symbol].tag_llr;
        llr[chip + 1] += (1 - share) * packet->symbol[symbol].tag_llr;
    }
    /* The first chip is the training itself: flipped by definition, and as sure as the next. */
    llr[0] = -fabsf(llr[1]);
    return count;
}
