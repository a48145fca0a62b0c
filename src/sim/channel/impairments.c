#include "sim/channel/impairments.h"

#include "base/draws.h"

/* Of the sum of everything, against full scale: seven deviations of headroom in I and in Q. */
static const double OUTPUT_RMS = 0.2;

static double power_if_given(const struct cabc_config *config, const char *key, double db)
{
    return cabc_config_given(config, key) ? cabc_from_db(db) : 0;
}

/* The powers are over that of the direct path. Unless a level is given, the gain leaves room for
 * tags that add in phase with it; DC and a tone count for less, as they have no peaks. */
static double output_gain(const struct cabc_config *config, double tags, double noise, double dc,
                          double tone)
{
    if (cabc_config_given(config, "channel.level_dbfs")) {
        return sqrt(cabc_from_db(config->channel.level_dbfs) / (1 + tags + noise + dc + tone));
    }
    return OUTPUT_RMS / sqrt(pow(1 + sqrt(tags), 2) + noise + (dc + tone) / 4);
}

void cabc_impairments_init(struct cabc_impairments *impairments, const struct cabc_config *config,
                           double tag_power, double rate_hz)
{
    const struct cabc_channel_config *channel = &config->channel;
    const double noise = cabc_from_db(-channel->snr_db);
    const double dc = power_if_given(config, "channel.dc_db", channel->dc_db);
    const double tone = power_if_given(config, "channel.tone_db", channel->tone_db);
    const double gain = output_gain(config, tag_power, noise, dc, tone);
    const double q_gain = cabc_from_db(channel->iq_gain_db / 2);
    const double skew_rad = channel->iq_phase_deg * CABC_PI / 180;
    *impairments = (struct cabc_impairments){
        .kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
        .conversion = CABC_SIMD_PICK(cabc_converter_kernels, cabc_simd_best()),
        .antennas = (size_t)config->general.channels,
        .noise_power = (float)noise,
        .gain = (float)gain,
        .tone = (float)sqrt(tone),
        .tone_step_rad = 2 * CABC_PI * channel->tone_hz / rate_hz,
        .converter =
            {
                .i_from_i = (float)gain,
                .q_from_i = (float)(gain * q_gain * sin(skew_rad)),
                .q_from_q = (float)(gain * q_gain * cos(skew_rad)),
                .dc = (float)(gain * sqrt(dc)) * cabc_complex(0.6f, 0.8f),
                .steps = channel->adc_bits > 0 ? ldexpf(1, (int)channel->adc_bits - 1) : 0,
            },
    };
    cabc_random_seed(&impairments->random, (uint64_t)config->general.seed, CABC_DRAWS_NOISE,
                     cabc_simd_best());
}

static void add_tone(struct cabc_impairments *impairments, size_t count, float complex *out)
{
    const double complex step = cexp(I * impairments->tone_step_rad);
    double complex tone = impairments->tone * cexp(I * impairments->tone_rad);
    for (size_t i = 0; i < count; i++, tone *= step) {
        for (size_t m = 0; m < impairments->antennas; m++) {
            out[i * impairments->antennas + m] += (float complex)tone;
        }
    }
    impairments->tone_rad =
        remainder(impairments->tone_rad + impairments->tone_step_rad * (double)count, 2 * CABC_PI);
}

static void add_signal(const struct cabc_impairments *impairments, const float complex *const *in,
                       size_t count, float complex *out)
{
    const size_t antennas = impairments->antennas;
    if (antennas == 1) {
        impairments->kernels->add_scaled(in[0], 1, cabc_whole_steps(count), out);
        return;
    }
    for (size_t m = 0; m < antennas; m++) {
        for (size_t i = 0; i < count; i++) {
            out[i * antennas + m] += in[m][i];
        }
    }
}

void cabc_impairments_run(struct cabc_impairments *impairments, const float complex *const *in,
                          size_t count, float complex *out)
{
    const size_t values = count * impairments->antennas;
    cabc_random_gaussian(&impairments->random, impairments->noise_power, values, out);
    if (impairments->tone > 0) {
        add_tone(impairments, count, out);
    }
    if (in != NULL) {
        add_signal(impairments, in, count, out);
    }
    impairments->conversion->convert(&impairments->converter, cabc_whole_steps(values), out);
}
