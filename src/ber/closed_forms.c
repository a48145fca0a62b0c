#include "ber/closed_forms.h"

#include <cabc/theory.h>

enum family {
    NO_TAG,
    ML,
    LINEAR,
    SIC,
};

struct form {
    enum family family;
    enum cabc_theory_filter filter;
};

static const struct form forms[] = {
    [CABC_DETECTOR_ML] = {.family = ML},
    [CABC_DETECTOR_JOINT_ML] = {.family = ML},
    [CABC_DETECTOR_MRC] = {LINEAR, CABC_THEORY_MRC},
    [CABC_DETECTOR_ZF] = {LINEAR, CABC_THEORY_ZF},
    [CABC_DETECTOR_MMSE] = {LINEAR, CABC_THEORY_MMSE},
    [CABC_DETECTOR_MRC_SIC] = {SIC, CABC_THEORY_MRC},
    [CABC_DETECTOR_ZF_SIC] = {SIC, CABC_THEORY_ZF},
    [CABC_DETECTOR_MMSE_SIC] = {SIC, CABC_THEORY_MMSE},
    [CABC_DETECTOR_DIRECT] = {.family = NO_TAG},
};

static bool fits_the_analysis(const struct cabc_ber_point *point)
{
    return point->source == CABC_QPSK && point->tag == CABC_TAG_BPSK && point->pilots == 0 &&
           !cabc_ber_overruns_prefix(point);
}

static struct cabc_theory_channel channel_at(const struct cabc_ber_batch *batch, size_t antennas,
                                             size_t i)
{
    float complex h_direct[CABC_MAX_ANTENNAS];
    float complex h_tag[CABC_MAX_ANTENNAS];
    for (size_t m = 0; m < antennas; m++) {
        h_direct[m] = batch->h_direct[m][i];
        h_tag[m] = batch->h_tag[m][i];
    }
    return cabc_theory_measure((const float *)h_direct, (const float *)h_tag, antennas,
                               batch->noise_power);
}

static struct cabc_theory_ber both_rates(struct form form,
                                         const struct cabc_theory_channel *channel)
{
    switch (form.family) {
    case ML:
        return cabc_theory_ml(channel);
    case SIC:
        return cabc_theory_sic(form.filter, channel);
    default:
        return cabc_theory_linear(form.filter, channel);
    }
}

/* For any K. SIC ends as ML does, by combining for the tag symbol that it has decided on. */
static double source_rate(struct form form, const struct cabc_theory_channel *channel,
                          bool tag_wrong)
{
    switch (form.family) {
    case NO_TAG:
        return cabc_theory_direct(channel);
    case LINEAR:
        return cabc_theory_linear(form.filter, channel).source;
    default:
        return cabc_theory_ofdm(channel, 1, tag_wrong);
    }
}

static void add_draw(struct cabc_ber_count *count, double rate)
{
    count->theory_draws++;
    count->theory_sum += rate;
}

void cabc_ber_add_theory(const struct cabc_ber_point *point, const struct cabc_ber_batch *batch,
                         size_t trials, const uint8_t *decided_tag, struct cabc_ber_tally *tally)
{
    if (!fits_the_analysis(point)) {
        return;
    }
    const struct form form = forms[point->detector];
    const size_t k = point->symbols_per_tag;
    const size_t channels = point->channel == CABC_BER_OFDM ? k : 1;
    for (size_t trial = 0; trial < trials; trial++) {
        for (size_t i = trial * k; i < trial * k + channels; i++) {
            const struct cabc_theory_channel channel = channel_at(batch, point->antennas, i);
            if (k == 1 && form.family != NO_TAG) {
                const struct cabc_theory_ber rates = both_rates(form, &channel);
                add_draw(&tally->source, rates.source);
                add_draw(&tally->tag, rates.tag);
            } else {
                const bool tag_wrong = decided_tag[trial] != batch->tag[trial];
                add_draw(&tally->source, source_rate(form, &channel, tag_wrong));
            }
        }
    }
}
