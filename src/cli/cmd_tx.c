/* cabc tx: puts the source on the air. */
#include "base/number.h"
#include "cli/files.h"
#include "cli/interrupt.h"
#include "cli/radio_flags.h"
#include "cli/source_flags.h"
#include "radio/sender.h"
#include "sim/simulation.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    BLOCK_SAMPLES = 4096
};

static void count_frame(const struct cabc_event *event, void *user)
{
    *(uint64_t *)user += event->frame != NULL;
}

/* The transmit chains that the packets ask for; 0 on failure. No input is opened, as it may be a
 * pipe. */
static size_t count_chains(const struct cabc_config *config, struct cabc_error *error)
{
    if (config->source.file[0] != '\0') {
        return 1;
    }
    struct cabc_config without_data = *config;
    without_data.source.data[0] = '\0';
    struct cabc_source *source = cabc_source_create(&without_data, true, error);
    const size_t chains = source != NULL ? cabc_source_info(source)->antennas : 0;
    cabc_source_destroy(source);
    return chains;
}

static struct cabc_simulation *create_bare_source(const struct cabc_config *config,
                                                  const struct cabc_radio *radio, uint64_t *frames,
                                                  struct cabc_error *error)
{
    const bool counted =
        cabc_config_given(config, "source.packets") || cabc_config_given(config, "source.passes");
    const struct cabc_simulation_plan plan = {
        .endless = !counted && config->source.file[0] == '\0' && config->source.data[0] == '\0',
        .bare = true,
        .max_antennas = radio->channels,
        .rate_hz = radio->rate_hz,
        .truth = {.event = count_frame, .user = frames},
    };
    return cabc_simulation_create(config, &plan, error);
}

static enum cabc_status transmit(struct cabc_sender *sender, struct cabc_simulation *source,
                                 struct cabc_error *error)
{
    static float complex samples[BLOCK_SAMPLES * CABC_MAX_ANTENNAS];
    enum cabc_status status = CABC_OK;
    cabc_catch_interrupts();
    for (size_t count = BLOCK_SAMPLES; status == CABC_OK && count == BLOCK_SAMPLES;) {
        if (cabc_interrupted()) {
            cabc_simulation_wind_down(source);
        }
        status = cabc_simulate(source, samples, BLOCK_SAMPLES, &count, error);
        status = status != CABC_OK ? status : cabc_sender_write(sender, samples, count, error);
    }
    return status != CABC_OK ? status : cabc_sender_drain(sender, error);
}

static void announce(const struct cabc_radio *radio)
{
    char channels[40] = "";
    if (radio->channels > 1) {
        snprintf(channels, sizeof channels, " on %zu channels", radio->channels);
    }
    cabc_note("%s transmits%s at %sHz, %sS/s, gain %s; Ctrl-C stops it", radio->name, channels,
              cabc_format_si(radio->freq_hz).text, cabc_format_si(radio->rate_hz).text,
              cabc_gains_text(&radio->gains).text);
}

static void summarise(const struct cabc_sender *sender, uint64_t frames)
{
    char underflows[48] = "underflows not reported by this radio";
    if (!sender->radio.driver->hides_underflows) {
        snprintf(underflows, sizeof underflows, "%" PRIu64 " underflows", sender->underflows);
    }
    cabc_note("%" PRIu64 " frames sent, %" PRIu64 " samples clamped, %s", frames, sender->clamped,
              underflows);
}

static enum cabc_status run(struct cabc_invocation *invocation, struct cabc_error *error)
{
    if (cabc_apply_source_flags(invocation, error) != CABC_OK ||
        cabc_apply_radio_flags(invocation, "radio.tx_gain_db", "radio.tx_gains", error) !=
            CABC_OK ||
        cabc_check_air(&invocation->config, error) != CABC_OK) {
        return error->status;
    }
    const struct cabc_config *config = &invocation->config;
    const size_t chains = count_chains(config, error);
    if (chains == 0) {
        return error->status;
    }
    struct cabc_sender sender;
    struct cabc_simulation *source = NULL;
    uint64_t frames = 0;
    enum cabc_status status = cabc_sender_open(&sender, config, chains, error);
    if (status == CABC_OK) {
        source = create_bare_source(config, &sender.radio, &frames, error);
        status = source != NULL ? CABC_OK : error->status;
    }
    if (status == CABC_OK) {
        announce(&sender.radio);
        status = transmit(&sender, source, error);
        summarise(&sender, frames);
    }
    cabc_simulation_destroy(source);
    cabc_sender_close(&sender);
    return status;
}

static const struct cabc_flag flags[] = {
    CABC_RADIO_FLAGS,
    {"antenna", .argument = "NAME", .key = "radio.tx_antenna"},
    CABC_SOURCE_FLAGS,
    CABC_TAG_IDENTITY_FLAGS,
    {0},
};

const struct cabc_command cabc_tx_command = {
    .name = "tx",
    .usage = "--device ARGS --freq HZ [options]",
    .summary = "transmit the source, until Ctrl-C unless told how much",
    .examples =
        "cabc tx --device driver=hackrf --channel 6 --gain VGA=20 --phy-rate 6 --length 1500\n"
        "cabc tx -c b210 --freq 2.437G --source router.cs16 --passes 100\n",
    .flags = flags,
    .run = run,
};
