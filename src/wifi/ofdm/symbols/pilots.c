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

/* Adds one antenna's pilots times the conjugates of those expected, and returns their energy. */
static inline float match_antenna(const struct cabc_wifi_packet *packet,
                                  const struct cabc_wifi_channel *channel,
                                  const struct cabc_response *h, size_t symbol, size_t antenna,
                                  float complex *sum)
{
    const float complex *y = cabc_wifi_spectra(packet, symbol) + antenna * channel->bins;
    float energy = 0;
    for (size_t p = 0; p < channel->tones->pilots; p++) {
        const float complex expected =
            cabc_wifi_expected_pilot(channel, h, &packet->symbol[symbol], antenna, p);
        *sum += y[cabc_bin_of(channel->tones->pilot[p], channel->bins)] * conjf(expected);
        energy += cabc_power(expected);
    }
    return energy;
}

struct cabc_projection cabc_wifi_match_pilots(const struct cabc_wifi_packet *packet,
                                              const struct cabc_wifi_channel *channel,
                                              const struct cabc_response *h, size_t symbol)
{
    float complex correlation = 0;
    float energy = CABC_TINY;
    for (size_t m = 0; m < channel->antennas; m++) {
        energy += match_antenna(packet, channel, h, symbol, m, &correlation);
    }
    return (struct cabc_projection){correlation, energy};
}

/* Neighbouring symbols are compared, as the carrier may be turning. */
bool cabc_wifi_has_pilots(const struct cabc_wifi_packet *packet)
{
    const struct cabc_wifi_channel *channel = packet->data;
    const size_t end =
        CABC_MIN(packet->layout.first_data + CHECKED_SYMBOLS, packet->layout.symbols);
    float complex last = 0;
    float complex common = 0;
    float power = 0;
    for (size_t i = packet->layout.first_data; i < end; i++) {
        const struct cabc_projection pilots =
            cabc_wifi_match_pilots(packet, channel, &channel->direct, i);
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
    float noise = 0;
    for (size_t i = layout->first_data; i < layout->symbols; i = cabc_wifi_next_data(layout, i)) {
        const struct cabc_projection pilots =
            cabc_wifi_match_pilots(packet, channel, &channel->direct, i);
        const float spread = 1 / pilots.energy;
        packet->symbol[i].gain = pilots.correlation * spread;
        noise += spread;
    }
    cabc_wifi_smooth_gains(packet, noise * channel->noise_power / (float)layout->data.symbols);
}

/* --- Separate oscillators */

/* How fast a row of values turns, in radians per step, or 0 if noise could explain that. */
static float significant_turn(const float complex *values, size_t count)
{
    const float rate = cabc_turn_rate(values, count);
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
    const struct cabc_response *h = &channel->direct;
    const size_t count = layout->data.symbols;
    float complex *against = packet->buffers->gains;
    size_t strongest = 0;
    float most = 0;
    for (size_t m = 0; m < packet->antennas; m++) {
        float complex unused = 0;
        const float energy = match_antenna(packet, channel, h, layout->first_data, m, &unused);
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
        const float rate = significant_turn(against, count);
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
    drift->packet = packet;
    cabc_channel_in_state(channel, packet->tag_interference > 0 ? 1 : 0, &drift->h);

    float power[PPDU_MAX_PILOTS] = {0};
    float moment = 0;
    drift->power = CABC_TINY;
    drift->inertia = CABC_TINY;
    for (size_t p = 0; p < tones->pilots; p++) {
        for (size_t i = cabc_bin_of(tones->pilot[p], tones->bins); i < cabc_response_size(channel);
             i += tones->bins) {
            power[p] += cabc_power(drift->h.at[i]);
        }
        drift->power += power[p];
        moment += power[p] * (float)tones->pilot[p];
    }
    for (size_t p = 0; p < tones->pilots; p++) {
        drift->arm[p] = (float)tones->pilot[p] - moment / drift->power;
        drift->inertia += power[p] * drift->arm[p] * drift->arm[p];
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
                       const float complex *untilt, struct tilt *tilt)
{
    const struct cabc_wifi_packet *packet = drift->packet;
    const struct cabc_wifi_channel *channel = packet->data;
    const struct cabc_tone_plan *tones = channel->tones;
    const float complex *spectra = cabc_wifi_spectra(packet, symbol);
    float complex common = 0;
    float complex moment = 0;
    float energy = CABC_TINY;
    float unexplained = 0;
    for (size_t m = 0; m < channel->antennas; m++) {
        for (size_t p = 0; p < tones->pilots; p++) {
            const float complex y =
                spectra[m * tones->bins + cabc_bin_of(tones->pilot[p], tones->bins)];
            const float complex expected =
                cabc_wifi_expected_pilot(channel, &drift->h, &packet->symbol[symbol], m, p);
            const float complex matched = y * conjf(expected) * untilt[p];
            common += matched;
            moment += matched * drift->arm[p];
            energy += cabc_power(expected);
            unexplained += cabc_power(y);
        }
    }
    unexplained -= cabc_power(common) / energy;
    const float freedom = (float)(tones->pilots * channel->antennas - 1);
    const float error = CABC_MAX(unexplained / (OUTLIER_RATIO * freedom), channel->noise_power);
    const float precision = channel->noise_power / error / error;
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
    float complex untilt[PPDU_MAX_PILOTS];
    for (size_t p = 0; p < tones->pilots; p++) {
        untilt[p] = cabc_phasor(slope_rad * (float)tones->pilot[p]);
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
