/* Finding and opening SoapySDR devices, and taking their log. */
#ifndef CABC_RADIO_SOAPY_H
#define CABC_RADIO_SOAPY_H

#include "base/error.h"
#include "config/config.h"
#include "radio/drivers.h"

#include <SoapySDR/Device.h>

/* Sends the drivers' warnings to `note`, from any thread, and silences the rest. The first call
 * changes the environment, so it must come before any thread starts. */
void cabc_soapy_log_to(void (*note)(const char *line));

bool cabc_soapy_is_virtual(const char *arguments);

/* If `arguments` name the virtual radio but no model, adds the one that stands in for the radio
 * that `real_arguments` name, with their settings for its queue and its clock. */
void cabc_soapy_stand_in(const char *real_arguments, char *arguments, size_t size);

/* For the virtual radio, no other module is loaded, as some probe the network; and it inherits the
 * settings that were given, so that it simulates the same experiment as `synth`. */
SoapySDRDevice *cabc_soapy_open(const struct cabc_config *config, const char *arguments,
                                struct cabc_error *error);

/* Lists the devices that match; all, for empty arguments. Free with SoapySDRKwargsList_clear. */
SoapySDRKwargs *cabc_soapy_find(const char *arguments, size_t *count);

/* Fails with the reason why no radio matches, as far as it can be found, and the remedy. */
enum cabc_status cabc_soapy_no_match(const char *arguments, struct cabc_error *error);

const struct cabc_driver *cabc_soapy_driver(const SoapySDRDevice *device);

/* With the hardware's step, even if the driver does not give it. */
SoapySDRRange cabc_soapy_gain_range(const SoapySDRDevice *device, int direction, size_t channel,
                                    const char *stage);

/* Fails with the driver's own reason, straight after a call that tried to set `what`. */
enum cabc_status cabc_soapy_refused(const char *radio_name, const char *what,
                                    struct cabc_error *error);

/* From the least of the ranges to the greatest; zeros if there are none. Frees them. */
SoapySDRRange cabc_soapy_take_span(SoapySDRRange *ranges, size_t count);

/* Fails, with the choices, unless `name` is in the list, since drivers ignore a name that they do
 * not know. Frees the list. */
enum cabc_status cabc_soapy_check_name(const char *radio_name, const char *what, const char *name,
                                       char **names, size_t count, struct cabc_error *error);

/* Joins a list from SoapySDR with commas, and frees it. Returns whether `name` is in it. */
bool cabc_soapy_take_names(char **names, size_t count, const char *name, char *joined, size_t size);

#endif
