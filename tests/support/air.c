#include "support/air.h"

#include "base/numeric.h"
#include "config/config.h"
#include "sim/simulation.h"

#include <stdio.h>
#include <string.h>
#include <zlib.h>

static double uniform(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005 + 1442695040888963407;
    return ((double)(*seed >> 11) + 0.5) / 0x1p53;
}

struct cabc_config *configure(const char *settings)
{
    struct cabc_error error;
    struct cabc_config *config = cabc_config_create(&error);
    char *copy = strdup(settings);
    require(config != NULL && copy != NULL);
    for (char *rest = NULL, *setting = strtok_r(copy, " ", &rest); setting != NULL;
         setting = strtok_r(NULL, " ", &rest)) {
        const enum cabc_status status = strchr(setting, '=') != NULL
                                            ? cabc_config_assign(config, setting, &error)
                                            : cabc_config_load(config, setting, &error);
        if (status != CABC_OK) {
            fail_msg("%s", error.message);
        }
    }
    free(copy);
    return config;
}

struct cabc_config *configure_as(const char *format, va_list arguments)
{
    char settings[1024];
    (void)vsnprintf(settings, sizeof settings, format, arguments);
    return configure(settings);
}

size_t simulate(const char *settings, float complex *samples, size_t room)
{
    struct cabc_error error;
    struct cabc_config *config = configure(settings);
    struct cabc_simulation *simulation =
        cabc_simulation_create(config, &(struct cabc_simulation_plan){0}, &error);
    size_t count = 0;
    require(samples != NULL);
    if (simulation == NULL || cabc_simulate(simulation, samples, room, &count, &error) != CABC_OK) {
        fail_msg("%s", error.message);
    }
    cabc_simulation_destroy(simulation);
    cabc_config_destroy(config);
    return count;
}

static void digest(struct heard *heard, const void *bytes, size_t count)
{
    heard->digest = crc32_z(heard->digest, bytes, count);
}

static void note(const struct cabc_event *event, void *user)
{
    struct heard *heard = user;
    digest(heard, &event->sample, sizeof event->sample);
    if (event->frame != NULL) {
        const double measured[] = {event->frame->snr_db, event->frame->cfo_hz,
                                   event->frame->clock_ppm};
        digest(heard, event->frame->data, event->frame->length);
        digest(heard, measured, sizeof measured);
        heard->last_frame = *event->frame;
        heard->last_frame.data = NULL;
        heard->last_frame_sample = event->sample;
    }
    if (event->tag != NULL) {
        const double measured[] = {event->tag->seq, event->tag->level_db, event->tag->delay_us};
        digest(heard, event->tag->data, event->tag->length);
        digest(heard, measured, sizeof measured);
    }
}

struct heard listen_to(const char *settings, const float complex *samples, size_t count,
                       size_t block)
{
    struct heard heard = {0};
    struct cabc_config *config = configure(settings);
    const size_t antennas = (size_t)config->general.channels;
    struct cabc_receiver *receiver = cabc_receiver_create(config, note, &heard, NULL);
    cabc_config_destroy(config);
    require(receiver != NULL);
    uint64_t seed = 1;
    for (size_t done = 0; done < count;) {
        const size_t wanted = block != 0 ? block : (size_t)exp(10 * uniform(&seed));
        const size_t taken = CABC_MIN(wanted, count - done);
        cabc_receiver_push(receiver, (const float *)(samples + done * antennas), taken);
        done += taken;
    }
    cabc_receiver_flush(receiver);
    for (enum cabc_counter counter = 0; counter < CABC_COUNTERS; counter++) {
        heard.counts[counter] = cabc_receiver_count(receiver, counter);
    }
    cabc_receiver_destroy(receiver);
    return heard;
}

float complex *read_capture(const char *name, size_t *count)
{
    size_t bytes = 0;
    int16_t *raw = read_whole_file(shared_path(name), &bytes);
    *count = bytes / 4;
    float complex *samples = malloc(*count * sizeof *samples);
    require(samples != NULL);
    for (size_t i = 0; i < *count; i++) {
        samples[i] = cabc_complex(raw[2 * i], raw[2 * i + 1]) / 32768;
    }
    free(raw);
    return samples;
}

void add_noise(float complex *samples, size_t count, double power, uint64_t seed)
{
    for (size_t i = 0; i < count; i++) {
        const float size = sqrtf((float)-power * logf((float)uniform(&seed)));
        samples[i] += size * cabc_phasor(2 * CABC_PI_F * (float)uniform(&seed));
    }
}
