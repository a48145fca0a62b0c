#include "sim/front_end.h"

#include "sim/draws.h"

/* Of the sum of everything, against full scale: seven deviations of headroom in I and in Q. */
static const double OUTPUT_RMS = 0.2;

static double power_if_given(const struct cabc_config *config, const char *key, double db)
{
    return cabc_config_given(config, key) ? cabc_from_db(db) : 0;
}

void cabc_sim_front_end_init(struct cabc_sim_front_end *front_end, const struct cabc_config *config,
                             double tag_power, double rate_hz)
{
    const struct cabc_channel_config *channel = &config->channel;
    const double noise = cabc_from_db(-channel->snr_db);
    const double dc = power_if_given(config, "channel.dc_db", channel->dc_db);
    const double tone = power_if_given(config, "channel.tone_db", channel->tone_db);
    const double gain =
        cabc_config_given(config, "channel.level_dbfs")
            ? sqrt(cabc_from_db(channel->level_dbfs) / (1 + tag_power + noise + dc + tone))
            : OUTPUT_RMS / sqrt(pow(1 + sqrt(tag_power), 2) + noise + (dc + tone) / 4);
    const double q_gain = cabc_from_db(channel->iq_gain_db / 2);
    const double skew_rad = channel->iq_phase_deg * CABC_PI / 180;
    *front_end = (struct cabc_sim_front_end){
        .antennas = (size_t)config->general.channels,
        .noise_power = (float)noise,
        .gain = (float)gain,
        .dc = (float)sqrt(dc) * cabc_complex(0.6f, 0.8f),
        .tone = (float)sqrt(tone),
        .tone_step_rad = 2 * CABC_PI * channel->tone_hz / rate_hz,
        .q_from_i = (float)(q_gain * sin(skew_rad)),
        .q_from_q = (float)(q_gain * cos(skew_rad)),
        .steps = channel->adc_bits > 0 ? ldexpf(1, (int)channel->adc_bits - 1) : 0,
    };
    cabc_random_seed(&front_end->random, (uint64_t)config->general.seed, CABC_DRAWS_NOISE,
                     cabc_simd_best());
}

static void quantise(float *values, size_t count, float steps)
{
    /* Adding this rounds away the fraction, where rintf would be a call. */
    const float whole = 0x1.8p23f;
    for (size_t i = 0; i < count; i++) {
        const float clipped = CABC_CLAMP(values[i] * steps, -steps, steps - 1);
        values[i] = ((clipped + whole) - whole) * (1 / steps);
    }
}

void cabc_sim_front_end_run(struct cabc_sim_front_end *front_end, const float complex *const *in,
                            size_t count, float complex *out)
{
    const struct cabc_sim_front_end with = *front_end;
    cabc_random_gaussian(&front_end->random, with.noise_power, count * with.antennas, out);
    const double complex tone_step = cexp(I * with.tone_step_rad);
    for (size_t m = 0; m < with.antennas; m++) {
        double complex tone = with.tone * cexp(I * with.tone_rad);
        for (size_t i = 0; i < count && with.tone > 0; i++, tone *= tone_step) {
            out[i * with.antennas + m] += (float complex)tone;
        }
        for (size_t i = 0; i < count; i++) {
            float complex *sample = &out[i * with.antennas + m];
            const float complex sum = *sample + in[m][i];
            const float q = with.q_from_i * crealf(sum) + with.q_from_q * cimagf(sum);
            *sample = with.gain * (cabc_complex(crealf(sum), q) + with.dc);
        }
    }
    if (with.steps > 0) {
        quantise((float *)out, 2 * count * with.antennas, with.steps);
    }
    front_end->tone_rad =
        remainder(with.tone_rad + with.tone_step_rad * (double)count, 2 * CABC_PI);
}
