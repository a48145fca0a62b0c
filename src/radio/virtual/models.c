#include "radio/virtual/models.h"

#include "base/numeric.h"

#include <cabc/event.h>

#include <strings.h>

static const struct cabcsim_model models[] = {
    {
        .name = "ideal",
        .hardware = "virtual radio",
        .format = "CS16",
        .full_scale = 32768,
        .mtu = 4096,
        .channels = CABC_MAX_ANTENNAS,
        .least_freq_hz = 1e3,
        .most_freq_hz = 100e9,
        .most_rate_hz = 500e6,
        .gains = {{{"PGA", 60, 0, 0}}, {{"PGA", 60, 0, 30}}},
        .antennas = {{"TX"}, {"RX"}},
        .clock_sources = {"internal"},
    },
    {
        .name = "hackrf",
        .hardware = "virtual HackRF One",
        .format = "CS8",
        .full_scale = 128,
        .mtu = 131072,
        .channels = 1,
        .least_freq_hz = 1e6,
        .most_freq_hz = 7250e6,
        .most_rate_hz = 20e6,
        .queue_samples = 15 * 131072,
        .gains = {{{"VGA", 47, 1, 0}, {"AMP", 14, 14, 0}},
                  {{"LNA", 40, 8, 16}, {"AMP", 14, 14, 0}, {"VGA", 62, 2, 20}}},
        .antennas = {{"TX/RX"}, {"TX/RX"}},
        .is_hackrf = true,
    },
    {
        .name = "b210",
        .hardware = "virtual B210",
        .format = "CS16",
        .full_scale = 32768,
        .mtu = 2040,
        .channels = 2,
        .least_freq_hz = 70e6,
        .most_freq_hz = 6e9,
        .most_rate_hz = 61.44e6,
        .queue_samples = 16 * 2040,
        .gains = {{{"PGA", 89.75, 0.25, 0}}, {{"PGA", 76, 1, 40}}},
        .antennas = {{"TX/RX"}, {"RX2", "TX/RX"}},
        .clock_sources = {"internal", "external", "gpsdo"},
        .is_usrp = true,
    },
    {
        .name = "n210",
        .hardware = "virtual N210",
        .format = "CS16",
        .full_scale = 32768,
        .mtu = 363,
        .channels = 1,
        .least_freq_hz = 400e6,
        .most_freq_hz = 4.4e9,
        .most_rate_hz = 25e6,
        .divided_clock_hz = 100e6,
        .queue_samples = 12.5e6,
        .gains = {{{"PGA0", 31.5, 0.5, 0}}, {{"PGA0", 31.5, 0.5, 20}}},
        .antennas = {{"TX/RX"}, {"RX2", "TX/RX"}},
        .clock_sources = {"internal", "external", "mimo"},
        .is_usrp = true,
    },
};

const struct cabcsim_model *cabcsim_model_named(const char *name)
{
    for (size_t i = 0; i < CABC_COUNT_OF(models); i++) {
        if (strcasecmp(models[i].name, name) == 0) {
            return &models[i];
        }
    }
    return NULL;
}
