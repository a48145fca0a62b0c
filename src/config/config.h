/* The settings of one experiment, as the code inside cabc reads them. A plain value: copy it
 * freely. */
#ifndef CABC_CONFIG_CONFIG_H
#define CABC_CONFIG_CONFIG_H

#include "base/same_file.h"
#include "config/ber.h"
#include "config/carrier.h"
#include "config/channel.h"
#include "config/general.h"
#include "config/input.h"
#include "config/ofdm.h"
#include "config/output.h"
#include "config/radio.h"
#include "config/rx.h"
#include "config/source.h"
#include "config/tag.h"
#include "config/wifi.h"

#include <cabc/config.h>

#define CABC_MAX_KEYS 256
#define CABC_MAX_LOADED 64

struct cabc_config {
    struct cabc_general_config general;
    struct cabc_wifi_config wifi;
    struct cabc_ofdm_config ofdm;
    struct cabc_carrier_config carrier;
    struct cabc_tag_config tag;
    struct cabc_source_config source;
    struct cabc_channel_config channel;
    struct cabc_radio_config radio;
    struct cabc_input_config input;
    struct cabc_rx_config rx;
    struct cabc_output_config output;
    struct cabc_ber_config ber;
    bool given[CABC_MAX_KEYS];
    struct cabc_file_identity loaded[CABC_MAX_LOADED]; /* so that no output overwrites them */
    size_t loaded_count;
};

/* Puts every key at its default. */
void cabc_config_init(struct cabc_config *config);

/* Puts one key back at its default, as if it had never been given. */
void cabc_config_unset(struct cabc_config *config, const char *key);

/* Whether the key was set, rather than left at its default. */
bool cabc_config_given(const struct cabc_config *config, const char *key);

/* Whether the key says what signal a recording holds, so that its receiver needs it too. */
bool cabc_config_describes_signal(const char *key);

/* Every key in turn, section by section; NULL past the last. */
const struct cabc_key *cabc_config_key_at(size_t index);

/* The key of that name, or NULL. */
const struct cabc_key *cabc_config_find_key(const char *name);

/* Whether a key in MHz has this value in its range. */
bool cabc_config_allows_hz(const char *key, double hz);

/* Where the named key's value lies, or NULL. */
const void *cabc_config_field(const struct cabc_config *config, const char *key);

/* Sets a key from a flag's argument: a key in MHz takes Hz, and a message names the flag, which
 * is given as typed, such as "--rate". */
enum cabc_status cabc_config_set_from_flag(struct cabc_config *config, const char *key,
                                           const char *flag, const char *value,
                                           struct cabc_error *error);

/* Sets the keys that channel.tags lists for one of its tags, if it lists any. */
enum cabc_status cabc_config_apply_tag(struct cabc_config *config, size_t index,
                                       struct cabc_error *error);

/* Sets a key from "key=value". */
enum cabc_status cabc_config_assign(struct cabc_config *config, const char *assignment,
                                    struct cabc_error *error);

#endif
