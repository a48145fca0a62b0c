#include "radio/gains.h"

#include "base/number.h"
#include "base/numeric.h"

#include <stdio.h>
#include <string.h>

static const double GAIN_STEP_DB = 4;

/* A HackRF's driver switches this stage on by itself, from 52 dB of overall gain. It overloads the
 * receiver beside a router, and raises a transmitter's power 25 times. So where a radio has it,
 * cabc shares out the overall gain among the other stages, and this one is on only if named. */
static const char AMPLIFIER[] = "AMP";

/* One channel's gains, while they are set. */
struct chain {
    const struct cabc_radio *radio;
    size_t channel;
    struct cabc_gains gains;
    SoapySDRRange ranges[CABC_MAX_GAIN_STAGES];
    size_t amplifier; /* its index, or gains.count */
};

static size_t index_of(const struct cabc_gains *gains, const char *name)
{
    size_t index = 0;
    while (index < gains->count && strcmp(gains->stage[index].name, name) != 0) {
        index++;
    }
    return index;
}

static bool has_amplifier(const struct chain *chain)
{
    return chain->amplifier < chain->gains.count;
}

static struct chain list_stages(const struct cabc_radio *radio, size_t channel)
{
    struct chain chain = {.radio = radio, .channel = channel};
    size_t count = 0;
    char **names = SoapySDRDevice_listGains(radio->device, radio->direction, channel, &count);
    chain.gains.count = CABC_MIN(count, CABC_MAX_GAIN_STAGES);
    for (size_t i = 0; i < chain.gains.count; i++) {
        snprintf(chain.gains.stage[i].name, sizeof chain.gains.stage[i].name, "%s", names[i]);
        chain.ranges[i] = cabc_soapy_gain_range(radio->device, radio->direction, channel, names[i]);
    }
    SoapySDRStrings_clear(&names, count);
    chain.amplifier = index_of(&chain.gains, AMPLIFIER);
    return chain;
}

static SoapySDRRange overall_range(const struct chain *chain)
{
    const struct cabc_radio *radio = chain->radio;
    SoapySDRRange range =
        SoapySDRDevice_getGainRange(radio->device, radio->direction, chain->channel);
    range.maximum -= has_amplifier(chain) ? chain->ranges[chain->amplifier].maximum : 0;
    range.step = 0;
    return range;
}

static enum cabc_status check_range(const struct cabc_radio *radio, const char *name,
                                    double gain_db, SoapySDRRange range, struct cabc_error *error)
{
    /* A driver may give its range in single precision. */
    const double slack_db = 1e-3;
    if (gain_db < range.minimum - slack_db || gain_db > range.maximum + slack_db) {
        return CABC_FAIL(error, CABC_INVALID, "%s: %s takes %g to %g dB, not %g", radio->name, name,
                         range.minimum, range.maximum, gain_db);
    }
    if (range.step > 0 && fabs(remainder(gain_db - range.minimum, range.step)) > slack_db) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: %s goes from %g dB in steps of %g, so it cannot be %g", radio->name,
                         name, range.minimum, range.step, gain_db);
    }
    return CABC_OK;
}

static double read_stage(const struct chain *chain, size_t index)
{
    return SoapySDRDevice_getGainElement(chain->radio->device, chain->radio->direction,
                                         chain->channel, chain->gains.stage[index].name);
}

static enum cabc_status write_stage(const struct chain *chain, size_t index, double gain_db,
                                    struct cabc_error *error)
{
    const struct cabc_radio *radio = chain->radio;
    const char *name = chain->gains.stage[index].name;
    return SoapySDRDevice_setGainElement(radio->device, radio->direction, chain->channel, name,
                                         gain_db) == 0
               ? CABC_OK
               : cabc_soapy_refused(radio->name, name, error);
}

/* Each stage but the amplifier takes an even share of what is left, to its nearest step. */
static void share_out(struct chain *chain, double gain_db)
{
    size_t stages_left = chain->gains.count - 1;
    for (size_t i = 0; i < chain->gains.count; i++) {
        if (i != chain->amplifier) {
            const SoapySDRRange range = chain->ranges[i];
            const double step_db = range.step > 0 ? range.step : 1;
            const double steps = gain_db / (double)stages_left / step_db;
            const double share_db = step_db * (--stages_left > 0 ? round(steps) : floor(steps));
            chain->gains.stage[i].db = CABC_CLAMP(share_db, range.minimum, range.maximum);
            gain_db -= chain->gains.stage[i].db;
        }
    }
}

/* Without a request, a receiver keeps its driver's defaults; but they mean nothing under AGC. */
static enum cabc_status set_overall(struct chain *chain, bool has_agc, struct cabc_error *error)
{
    const struct cabc_radio *radio = chain->radio;
    const bool receives = radio->direction == SOAPY_SDR_RX;
    if (receives && !radio->has_gain && !has_agc) {
        for (size_t i = 0; i < chain->gains.count; i++) {
            chain->gains.stage[i].db = i != chain->amplifier ? read_stage(chain, i) : 0;
        }
        return CABC_OK;
    }
    const SoapySDRRange range = overall_range(chain);
    const double gain_db = radio->has_gain ? radio->gain_db
                           : receives      ? round((range.minimum + range.maximum) / 2)
                                           : range.minimum;
    if (check_range(radio, has_amplifier(chain) ? "the gain, without AMP," : "the gain", gain_db,
                    range, error) != CABC_OK) {
        return CABC_INVALID;
    }
    if (has_amplifier(chain)) {
        share_out(chain, gain_db);
        return CABC_OK;
    }
    return SoapySDRDevice_setGain(radio->device, radio->direction, chain->channel, gain_db) == 0
               ? CABC_OK
               : cabc_soapy_refused(radio->name, "the gain", error);
}

static enum cabc_status set_named(struct chain *chain, const char *name, const char *value,
                                  struct cabc_error *error)
{
    const struct cabc_radio *radio = chain->radio;
    size_t count = 0;
    char **names = SoapySDRDevice_listGains(radio->device, radio->direction, 0, &count);
    if (cabc_soapy_check_name(radio->name, "gain", name, names, count, error) != CABC_OK) {
        return CABC_INVALID;
    }
    const size_t index = index_of(&chain->gains, name);
    double gain_db = 0;
    if (index == chain->gains.count || !cabc_parse_number(value, &gain_db)) {
        return CABC_FAIL(error, CABC_INVALID, "the gain %s needs a number of decibels, as in %s=20",
                         name, name);
    }
    if (check_range(radio, name, gain_db, chain->ranges[index], error) != CABC_OK) {
        return CABC_INVALID;
    }
    chain->gains.stage[index].db = gain_db;
    return has_amplifier(chain) ? CABC_OK : write_stage(chain, index, gain_db, error);
}

/* A HackRF keeps an earlier program's gains, and its driver programs only those that are set. */
static enum cabc_status write_every_stage(struct chain *chain, struct cabc_error *error)
{
    enum cabc_status status = CABC_OK;
    for (size_t i = 0; i < chain->gains.count && status == CABC_OK; i++) {
        status = write_stage(chain, i, chain->gains.stage[i].db, error);
        chain->gains.total_db += chain->gains.stage[i].db;
    }
    return status;
}

/* An RTL-SDR's driver gives back the request, though it passes on only the whole decibels. */
static enum cabc_status read_back(struct chain *chain, struct cabc_error *error)
{
    const struct cabc_radio *radio = chain->radio;
    struct cabc_gains *gains = &chain->gains;
    for (size_t i = 0; i < gains->count; i++) {
        gains->stage[i].db = read_stage(chain, i);
    }
    gains->total_db = SoapySDRDevice_getGain(radio->device, radio->direction, chain->channel);
    if (!radio->has_r820t) {
        return CABC_OK;
    }
    const double asked_db = floor(gains->stage[0].db);
    gains->total_db = gains->stage[0].db = cabc_r820t_gain_db(asked_db);
    return write_stage(chain, 0, asked_db, error);
}

/* AGC would change the gain within a packet, which looks just like the tag. */
static enum cabc_status set_channel(struct cabc_radio *radio, size_t channel,
                                    const SoapySDRKwargs *named, struct cabc_error *error)
{
    const bool has_agc = SoapySDRDevice_hasGainMode(radio->device, radio->direction, channel);
    if (has_agc && SoapySDRDevice_setGainMode(radio->device, radio->direction, channel, false)) {
        return cabc_soapy_refused(radio->name, "manual gain", error);
    }
    struct chain chain = list_stages(radio, channel);
    enum cabc_status status = set_overall(&chain, has_agc, error);
    for (size_t i = 0; i < named->size && status == CABC_OK; i++) {
        status = set_named(&chain, named->keys[i], named->vals[i], error);
    }
    if (status == CABC_OK) {
        status =
            has_amplifier(&chain) ? write_every_stage(&chain, error) : read_back(&chain, error);
    }
    radio->gains = status == CABC_OK ? chain.gains : radio->gains;
    return status;
}

enum cabc_status cabc_radio_set_gains(struct cabc_radio *radio, struct cabc_error *error)
{
    SoapySDRKwargs named = SoapySDRKwargs_fromString(
        radio->direction == SOAPY_SDR_RX ? radio->config.gains : radio->config.tx_gains);
    enum cabc_status status = CABC_OK;
    for (size_t channel = 0; channel < radio->channels && status == CABC_OK; channel++) {
        status = set_channel(radio, channel, &named, error);
    }
    SoapySDRKwargs_clear(&named);
    return status;
}

void cabc_radio_step_gain(struct cabc_radio *radio, int steps)
{
    const struct chain chain = list_stages(radio, 0);
    const SoapySDRRange range = overall_range(&chain);
    const double amplifier_db = has_amplifier(&chain) ? radio->gains.stage[chain.amplifier].db : 0;
    /* From the last request, since a coarse stage may have rounded a step away. */
    const bool as_requested = radio->has_gain && radio->config.gains[0] == '\0';
    const double from_db = as_requested ? radio->gain_db : radio->gains.total_db - amplifier_db;
    radio->gain_db = CABC_CLAMP(from_db + GAIN_STEP_DB * steps, range.minimum, range.maximum);
    radio->has_gain = true;
    radio->config.gains[0] = '\0';
    if (amplifier_db > 0) {
        snprintf(radio->config.gains, sizeof radio->config.gains, "%s=%s", AMPLIFIER,
                 cabc_format_number(amplifier_db).text);
    }
    cabc_radio_set_gains(radio, NULL);
}
