/* Finding and opening SoapySDR devices, and taking their log. */
#ifndef CABC_RADIO_SOAPY_H
#define CABC_RADIO_SOAPY_H

#include "base/error.h"
#include "config/config.h"

#include <SoapySDR/Device.h>

/* Sends the drivers' warnings to `note`, from any thread, and silences the rest. */
void cabc_soapy_log_to(void (*note)(const char *line));

bool cabc_soapy_is_virtual(const char *arguments);

/* For the virtual radio, no other module is loaded, as some probe the network; and it inherits the
 * settings that were given, so that it simulates the same experiment as `synth`. */
SoapySDRDevice *cabc_soapy_open(const struct cabc_config *config, const char *arguments,
                                struct cabc_error *error);

/* Lists the devices that match; all, for empty arguments. Free with SoapySDRKwargsList_clear. */
SoapySDRKwargs *cabc_soapy_find(const char *arguments, size_t *count);

/* Joins a list from SoapySDR with commas, and frees it. Returns whether `name` is in it. */
bool cabc_soapy_take_names(char **names, size_t count, const char *name, char *joined, size_t size);

#endif
