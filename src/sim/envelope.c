#include "sim/envelope.h"

#include "base/numeric.h"

/* 0.35 us for Wi-Fi: long enough to bridge OFDM's ripple, and short enough for the output to fall
 * within half a chip of a packet's end. */
static const double TIME_CONSTANT_CHIPS = 0.0875;
static const double HYSTERESIS = 0.6;

/* However low it is set, the threshold stays clear of a recording's own noise. */
static const double OVER_FLOOR = 8;

/* Time constants after which the output counts as zero; this avoids a slow underflow in powf. */
static const float DECAYED_AFTER = 30;

struct cabc_envelope cabc_envelope_for(const struct cabc_config *config,
                                       const struct cabc_source_info *source)
{
    const double wanted = source->levels.power * cabc_from_db(config->channel.tag_threshold_db);
    const double threshold = CABC_MAX(wanted, OVER_FLOOR * source->levels.floor);
    return (struct cabc_envelope){
        .smoothing = (float)-expm1(-1 / (TIME_CONSTANT_CHIPS * cabc_chip_samples(source))),
        .rise = (float)threshold,
        .fall = (float)(HYSTERESIS * threshold),
    };
}

size_t cabc_envelope_run(struct cabc_envelope *envelope, const float complex *samples, size_t count)
{
    /* The trickle keeps a silent input from decaying into slow, denormal numbers. */
    const float trickle = 1e-6f * envelope->fall;
    const float kept = 1 - envelope->smoothing;
    float power = envelope->power;
    size_t i = 0;
    for (; i < count; i++) {
        if (samples == NULL && !envelope->high) {
            const bool decayed = (float)(count - i) * envelope->smoothing > DECAYED_AFTER;
            envelope->power = (decayed ? 0 : power * powf(kept, (float)(count - i))) + trickle;
            return count;
        }
        const float input = samples != NULL ? cabc_power(samples[i]) : 0;
        power = kept * power + (envelope->smoothing * input + trickle);
        if (envelope->high ? power < envelope->fall : power > envelope->rise) {
            envelope->high = !envelope->high;
            break;
        }
    }
    envelope->power = power;
    return i;
}
