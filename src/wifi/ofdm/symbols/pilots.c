#include "wifi/ofdm/symbols/pilots.h"

/* Wi-Fi allows 25 ppm, and a receiver adds as much. */
static const double TYPICAL_DRIFT = 40e-6;

/* Noise alone seldom leaves more than this multiple of its power in a symbol's pilots. */
static const float OUTLIER_RATIO = 2;

/* Over so many symbols, a real packet's pilots keep this share of their power down to -4 dB SNR. */
static const size_t CHECKED_SYMBOLS = 48;
static const size_t TELLING_SYMBOLS = 6; /* fewer prove nothing */
static const float LEAST_PILOT_SHARE = 0.35f;

/* An antenna is turned back if that raises its agreement with the strongest one by this share,
 * which takes a drift of 0.4 rad over the packet, and by this multiple of the noise. */
static const float LEAST_TURN_GAIN = 0.013f;
static const float TURN_SIGNIFICANCE = 12;

void cabc_wifi_pick_pilots(const struct cabc_wifi_channel *channel, const struct cabc_response *h,
                           struct cabc_pilot_response *picked)
{
    const struct cabc_tone_plan *tones = channel->tones;
    picked->bins = channel->bins;
    picked->antennas = channel->antennas;
    picked->streams = channel->streams;
    picked->groups = (tones->pilots + CABC_TONES - 1) / CABC_TONES;
    for (size_t g = 0; g < picked->groups; g++) {
        for (size_t t = 0, p = g * CABC_TONES; t < CABC_TONES; t++, p++) {
            picked->bin[g][t] = (unsigned)cabc_bin_of(tones->pilot[p], channel->bins);
            picked->is_pilot[g][t] = p < tones->pilots;
        }
        for (size_t m = 0; m < channel->antennas; m++) {
            for (size_t s = 0; s < channel->streams; s++) {
                picked->at[g][m][s] = cabc_tones_pick(h->at + cabc_link_start(channel, s, m),
                                                      picked->bin[g], picked->is_pilot[g]);
            }
        }
    }
}

/* Sums over the antennas, for each pilot of a group. */
struct match {
    struct cabc_tones correlation; /* of the received with the expected */
    cabc_per_tone expected_energy;
    cabc_per_tone received_energy;
};

static inline struct match match_group(const struct cabc_wifi_packet *packet,
                                       const struct cabc_pilot_response *h, size_t symbol,
                                       size_t group)
{
    const float complex *spectrum = cabc_wifi_spectra(packet, symbol);
    struct match match = {0};
    for (size_t m = 0; m < h->antennas; m++, spectrum += h->bins) {
        struct cabc_tones expected = {0};
        for (size_t s = 0; s < h->streams; s++) {
            cabc_per_tone signs;
            memcpy(&signs, packet->symbol[symbol].pilots[s] + group * CABC_TONES, sizeof signs);
            expected.re += signs * h->at[group][m][s].re;
            expected.im += signs * h->at[group][m][s].im;
        }
        const struct cabc_tones y = cabc_tones_pick(spectrum, h->bin[group], h->is_pilot[group]);
        match.correlation.re += y.re * expected.re + y.im * expected.im;
        match.correlation.im += y.im * expected.re - y.re * expected.im;
        match.expected_energy += expected.re * expected.re + expected.im * expected.im;
        match.received_energy += y.re * y.re + y.im * y.im;
    }
    return match;
}

struct cabc_projection cabc_wifi_match_pilots(const struct cabc_wifi_packet *packet,
                                              const struct cabc_pilot_response *h, size_t symbol)
{
    struct cabc_tones correlation = {0};
    cabc_per_tone energy = {0};
    for (size_t group = 0; group < h->groups; group++) {
        const struct match match = match_group(packet, h, symbol, group);
        cabc_tones_add(&match.correlation, 1, 1, &correlation);
        energy += match.expected_energy;
    }
    return (struct cabc_projection){cabc_tones_sum(correlation),
                                    cabc_per_tone_sum(energy) + CABC_TINY};
}

/* Neighbouring symbols are compared, as the carrier may be turning. */
bool cabc_wifi_has_pilots(const struct cabc_wifi_packet *packet)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const size_t end =
        CABC_MIN(packet->layout.first_data + CHECKED_SYMBOLS, packet->layout.symbols);
    struct cabc_pilot_response h;
    cabc_wifi_pick_pilots(channel, &channel->direct, &h);
    float complex last = 0;
    float complex common = 0;
    float power = 0;
    for (size_t i = packet->layout.first_data; i < end; i++) {
        const struct cabc_projection pilots = cabc_wifi_match_pilots(packet, &h, i);
        const float complex gain = pilots.correlation / pilots.energy;
        common += gain * conjf(last);
        power += cabc_magnitude(gain * last);
        last = gain;
    }
    return packet->layout.data.symbols < TELLING_SYMBOLS ||
           crealf(common) > LEAST_PILOT_SHARE * power;
}

void cabc_wifi_smooth_gains(struct cabc_wifi_packet *packet, float noise_power)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    float complex *gains = packet->buffers->gains;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_data(layout, i)) {
        gains[layout->symbol[i].number] = packet->symbol[i].gain;
    }
    cabc_gain_track(&packet->tools->gain_tracker, noise_power, layout->data.symbols, gains);
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_data(layout, i)) {
        packet->symbol[i].gain = gains[layout->symbol[i].number];
    }
}

void cabc_wifi_track_pilots(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const struct cabc_wifi_channel *channel = packet->data;
    struct cabc_pilot_response h;
    cabc_wifi_pick_pilots(channel, &channel->direct, &h);
    float noise = 0;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_data(layout, i)) {
        const struct cabc_projection pilots = cabc_wifi_match_pilots(packet, &h, i);
        const float spread = 1 / pilots.energy;
        packet->symbol[i].gain = pilots.correlation * spread;
        noise += spread;
    }
    cabc_wifi_smooth_gains(packet, noise * channel->noise_power / (float)layout->data.symbols);
}

/* --- Separate oscillators */

/* How fast a row of values turns, in radians per step, or 0 if noise could explain that. */
static float significant_turn(const struct cabc_kernels *kernels, const float complex *values,
                              size_t count)
{
    const float rate = cabc_turn_rate(kernels, values, count);
    const float complex step = cabc_phasor(-rate);
    float complex phasor = 1;
    float complex plain = 0;
    float complex turned = 0;
    float energy = 0;
    for (size_t i = 0; i < count; i++, phasor *= step) {
        plain += values[i];
        turned += values[i] * phasor;
        energy += cabc_power(values[i]);
    }
    const float gain = cabc_power(turned) - cabc_power(plain);
    const float noise = energy - cabc_power(turned) / (float)count;
    return gain > LEAST_TURN_GAIN * cabc_power(turned) && gain > TURN_SIGNIFICANCE * noise ? rate
                                                                                           : 0;
}

/* Pilot by pilot, since turning antennas have passed for a drift of the clock, which tilts both. */
static float complex phase_between(const struct cabc_wifi_packet *packet, size_t symbol,
                                   size_t antenna, size_t reference)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_wifi_symbol *at = &packet->symbol[symbol];
    const float complex *y = cabc_wifi_spectra(packet, symbol);
    float complex sum = 0;
    for (size_t p = 0; p < channel->tones->pilots; p++) {
        const size_t bin = cabc_bin_of(channel->tones->pilot[p], channel->bins);
        sum += y[antenna * channel->bins + bin] * conjf(y[reference * channel->bins + bin]) *
               conjf(cabc_wifi_expected_pilot(channel, &channel->direct, at, antenna, p)) *
               cabc_wifi_expected_pilot(channel, &channel->direct, at, reference, p);
    }
    return cabc_direction(sum);
}

bool cabc_wifi_align_antennas(struct cabc_wifi_packet *packet)
{
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const struct cabc_wifi_channel *channel = packet->data;
    struct cabc_pilot_response h;
    cabc_wifi_pick_pilots(channel, &channel->direct, &h);
    const size_t count = layout->data.symbols;
    float complex *against = packet->buffers->gains;
    size_t strongest = 0;
    float most = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        float energy = 0;
        for (size_t group = 0; group < h.groups; group++) {
            energy += cabc_tones_energy(h.at[group][m], h.streams);
        }
        strongest = energy > most ? m : strongest;
        most = CABC_MAX(most, energy);
    }
    bool changed = false;
    for (size_t m = 0; m < packet->antennas && count >= 8; m++) {
        if (m == strongest) {
            continue;
        }
        for (size_t i = layout->first_data; i < layout->symbols;
             i = cabc_wifi_next_data(layout, i)) {
            against[layout->symbol[i].number] = phase_between(packet, i, m, strongest);
        }
        const uint32_t span =
            layout->symbol[layout->symbols - 1].start - layout->symbol[layout->first_data].start;
        const float rate = significant_turn(channel->kernels, against, count);
        packet->sync.antenna[m].cfo_rad += (double)rate * (double)(count - 1) / span;
        changed |= rate != 0;
    }
    return changed;
}

/* --- The sample clock */

/* Radians between neighbouring subcarriers for each sample of delay. */
static float slope_per_sample(const struct cabc_wifi_drift *drift)
{
    return 2 * CABC_PI_F / (float)drift->packet->data->bins;
}

/* Of the delay, from one symbol. */
static double delay_variance(const struct cabc_wifi_drift *drift, float noise_power)
{
    return noise_power / (2.0 * drift->inertia * slope_per_sample(drift) * slope_per_sample(drift));
}

void cabc_wifi_drift_begin(struct cabc_wifi_drift *drift, const struct cabc_wifi_packet *packet)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_tone_plan *tones = channel->tones;
    struct cabc_response h;
    cabc_channel_in_state(channel, packet->tag_interference > 0 ? 1 : 0, &h);
    cabc_wifi_pick_pilots(channel, &h, &drift->h);
    drift->packet = packet;

    float power[PPDU_MAX_PILOTS] = {0};
    float moment = 0;
    drift->power = CABC_TINY;
    drift->inertia = CABC_TINY;
    for (size_t p = 0; p < tones->pilots; p++) {
        for (size_t i = cabc_bin_of(tones->pilot[p], tones->bins); i < cabc_response_size(channel);
             i += tones->bins) {
            power[p] += cabc_power(h.at[i]);
        }
        drift->power += power[p];
        moment += power[p] * (float)tones->pilot[p];
    }
    for (size_t p = 0; p < PPDU_MAX_PILOTS; p++) {
        const float arm = (float)tones->pilot[p] - moment / drift->power;
        drift->arm[p / CABC_TONES][p % CABC_TONES] = arm;
        drift->inertia += power[p] * arm * arm;
    }

    /* A tag that flips between the LTFs of several streams leaves some of itself in the estimate.
     */
    const float tag_error =
        packet->tag_interference * drift->power / (float)(tones->pilots * channel->antennas);
    const double coarse = packet->sync.drift;
    drift->delay = (struct cabc_line){
        .slope = coarse,
        .offset_variance = delay_variance(drift, channel->noise_power / 2 +
                                                     (channel->streams > 1 ? tag_error : 0)),
        .slope_variance = TYPICAL_DRIFT * TYPICAL_DRIFT + coarse * coarse,
    };
}

/* Weighted sums over a run of symbols. */
struct tilt {
    float complex common;
    float complex moment;
    float precision;
    float time;
};

/* A strong tag tilts the channel too, so a symbol counts as much as its pilots fit, squared, for
 * that error does not average out. This leaves those in which the tag was as in the training. */
static void add_symbol(const struct cabc_wifi_drift *drift, size_t symbol,
                       const struct cabc_tones *untilt, struct tilt *tilt)
{
    const struct cabc_wifi_packet *packet = drift->packet;
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_tone_plan *tones = channel->tones;
    float complex common = 0;
    float complex moment = 0;
    float energy = CABC_TINY;
    float unexplained = 0;
    for (size_t group = 0; group < drift->h.groups; group++) {
        const struct match match = match_group(packet, &drift->h, symbol, group);
        const struct cabc_tones a = match.correlation;
        const struct cabc_tones b = untilt[group];
        const struct cabc_tones level = {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
        common += cabc_tones_sum(level);
        moment += cabc_tones_sum(
            (struct cabc_tones){level.re * drift->arm[group], level.im * drift->arm[group]});
        energy += cabc_per_tone_sum(match.expected_energy);
        unexplained += cabc_per_tone_sum(match.received_energy);
    }
    unexplained -= cabc_power(common) / energy;
    const float freedom = (float)(tones->pilots * channel->antennas - 1);
    const float error = CABC_MAX(unexplained / (OUTLIER_RATIO * freedom), channel->noise_power);
    const float precision = channel->noise_power / (error * error);
    tilt->common += precision * common;
    tilt->moment += precision * moment;
    tilt->precision += precision;
    tilt->time += precision * (float)cabc_wifi_since_training(&packet->layout, symbol);
}

void cabc_wifi_drift_observe(struct cabc_wifi_drift *drift, size_t first, size_t end)
{
    const struct cabc_wifi_packet *packet = drift->packet;
    const struct cabc_ppdu_layout *layout = &packet->layout;
    const struct cabc_tone_plan *tones = layout->tones;
    const double expected =
        cabc_line_at(&drift->delay, cabc_wifi_since_training(layout, (first + end) / 2));
    const float slope_rad =
        slope_per_sample(drift) * (float)(expected - packet->symbol[first].shift);
    struct cabc_tones untilt[PILOT_GROUPS] = {0};
    for (size_t p = 0; p < tones->pilots; p++) {
        const float complex phasor = cabc_phasor(slope_rad * (float)tones->pilot[p]);
        untilt[p / CABC_TONES].re[p % CABC_TONES] = crealf(phasor);
        untilt[p / CABC_TONES].im[p % CABC_TONES] = cimagf(phasor);
    }

    struct tilt tilt = {0};
    for (size_t symbol = first; symbol < end; symbol++) {
        if (layout->symbol[symbol].field == PPDU_DATA) {
            add_symbol(drift, symbol, untilt, &tilt);
        }
    }
    if (tilt.precision > 0) {
        const float complex common = tilt.common / tilt.precision;
        const float slope = cimagf(tilt.moment / tilt.precision * conjf(common)) /
                            (cabc_power(common) + CABC_TINY) * drift->power / drift->inertia;
        cabc_line_update(&drift->delay, tilt.time / tilt.precision,
                         expected - CABC_CLAMP(slope / slope_per_sample(drift), -1, 1),
                         delay_variance(drift, 1 / tilt.precision));
    }
}
