#include "radio/gains.h"

#include "base/number.h"

#include <math.h>

static enum cabc_status check_range(const struct cabc_radio *radio, const char *name,
                                    double gain_db, SoapySDRRange range, struct cabc_error *error)
{
    if (gain_db < range.minimum || gain_db > range.maximum) {
        return CABC_FAIL(error, CABC_INVALID, "%s: %s takes %g to %g dB, not %g", radio->name, name,
                         range.minimum, range.maximum, gain_db);
    }
    if (range.step > 0 && fabs(remainder(gain_db - range.minimum, range.step)) > 1e-6) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: %s goes from %g dB in steps of %g, so it cannot be %g", radio->name,
                         name, range.minimum, range.step, gain_db);
    }
    return CABC_OK;
}

static enum cabc_status set_named(const struct cabc_radio *radio, size_t channel, const char *name,
                                  const char *value, struct cabc_error *error)
{
    char known[200];
    size_t count = 0;
    char **names = SoapySDRDevice_listGains(radio->device, radio->direction, channel, &count);
    if (!cabc_soapy_take_names(names, count, name, known, sizeof known)) {
        return CABC_FAIL(error, CABC_INVALID, "%s has no gain \"%s\"; it has %s", radio->name, name,
                         known);
    }
    double gain_db = 0;
    if (!cabc_parse_number(value, &gain_db)) {
        return CABC_FAIL(error, CABC_INVALID, "the gain %s needs a number of decibels, as in %s=20",
                         name, name);
    }
    const SoapySDRRange range =
        SoapySDRDevice_getGainElementRange(radio->device, radio->direction, channel, name);
    if (check_range(radio, name, gain_db, range, error) != CABC_OK) {
        return CABC_INVALID;
    }
    if (SoapySDRDevice_setGainElement(radio->device, radio->direction, channel, name, gain_db) !=
        0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot set %s: %s", radio->name, name,
                         SoapySDRDevice_lastError());
    }
    return CABC_OK;
}

static enum cabc_status set_overall(const struct cabc_radio *radio, size_t channel,
                                    struct cabc_error *error)
{
    const bool receives = radio->direction == SOAPY_SDR_RX;
    if (receives && !radio->has_gain) {
        return CABC_OK;
    }
    SoapySDRRange range = SoapySDRDevice_getGainRange(radio->device, radio->direction, channel);
    const double gain_db = !radio->has_gain ? range.minimum
                           : receives       ? radio->config.gain_db
                                            : radio->config.tx_gain_db;
    range.step = 0;
    if (check_range(radio, "the gain", gain_db, range, error) != CABC_OK) {
        return CABC_INVALID;
    }
    if (SoapySDRDevice_setGain(radio->device, radio->direction, channel, gain_db) != 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: cannot set the gain: %s", radio->name,
                         SoapySDRDevice_lastError());
    }
    return CABC_OK;
}

enum cabc_status cabc_radio_set_gains(const struct cabc_radio *radio, struct cabc_error *error)
{
    SoapySDRKwargs named = SoapySDRKwargs_fromString(
        radio->direction == SOAPY_SDR_RX ? radio->config.gains : radio->config.tx_gains);
    enum cabc_status status = CABC_OK;
    for (size_t channel = 0; channel < radio->channels && status == CABC_OK; channel++) {
        status = set_overall(radio, channel, error);
        for (size_t i = 0; i < named.size && status == CABC_OK; i++) {
            status = set_named(radio, channel, named.keys[i], named.vals[i], error);
        }
    }
    SoapySDRKwargs_clear(&named);
    return status;
}
