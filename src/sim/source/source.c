#include "sim/source/source.h"

#include "base/same_file.h"
#include "receiver/waveforms.h"
#include "sim/source/packets.h"
#include "sim/source/playback.h"

#include <stdlib.h>
#include <string.h>

/* Has either packets or a playback. */
struct cabc_source {
    struct cabc_source_info info;
    struct cabc_packets *packets;
    struct cabc_playback *playback;
    char data_path[CABC_TEXT_BYTES];
};

struct cabc_source *cabc_source_create(const struct cabc_config *config, bool endless,
                                       struct cabc_error *error)
{
    struct cabc_source *source = calloc(1, sizeof *source);
    if (source == NULL) {
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    memcpy(source->data_path, config->source.data, sizeof source->data_path);
    source->info.antennas = 1;
    source->info.transmitters = 1;
    if (cabc_waveform_of(config)->describe(config, &source->info.timing, error) == CABC_OK) {
        if (config->source.file[0] != '\0') {
            source->playback = cabc_playback_create(config, endless, &source->info, error);
        } else {
            source->packets = cabc_packets_create(config, endless, &source->info, error);
        }
    }
    if (source->packets == NULL && source->playback == NULL) {
        free(source);
        return NULL;
    }
    return source;
}

void cabc_source_destroy(struct cabc_source *source)
{
    if (source != NULL) {
        cabc_packets_destroy(source->packets);
        cabc_playback_destroy(source->playback);
        free(source);
    }
}

const struct cabc_source_info *cabc_source_info(const struct cabc_source *source)
{
    return &source->info;
}

enum cabc_status cabc_source_next(struct cabc_source *source, struct cabc_source_segment *segment,
                                  struct cabc_error *error)
{
    if (source->playback != NULL) {
        return cabc_playback_next(source->playback, segment, error);
    }
    cabc_packets_next(source->packets, segment);
    return CABC_OK;
}

void cabc_source_wind_down(struct cabc_source *source)
{
    if (source->playback != NULL) {
        cabc_playback_stop(source->playback);
    } else {
        cabc_packets_wind_down(source->packets);
    }
}

enum cabc_status cabc_source_check_output(const struct cabc_source *source, const char *output,
                                          struct cabc_error *error)
{
    if (source->playback != NULL) {
        return cabc_iq_check_output(cabc_playback_reader(source->playback), output, error);
    }
    return source->data_path[0] != '\0' ? cabc_check_not_input(output, source->data_path, error)
                                        : CABC_OK;
}
