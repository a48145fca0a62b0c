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
        .channels = {4, CABC_MAX_ANTENNAS},
        .min_freq_hz = 1e3,
        .max_freq_hz = 100e9,
        .max_rate_hz = 500e6,
        .gains = {{{"PGA", 0, 60, 0, 0}}, {{"PGA", 0, 60, 0, 30}}},
        .antennas = {{"TX"}, {"RX"}},
        .clock_sources = {"internal"},
        .has_timestamps = true,
    },
    {
        .name = "hackrf",
        .real_argument = "driver=hackrf",
        .hardware = "virtual HackRF One",
        .format = "CS8",
        .full_scale = 128,
        .mtu = 131072,
        .channels = {1, 1},
        .min_freq_hz = 1e6,
        .max_freq_hz = 7250e6,
        .max_rate_hz = 20e6,
        .queue_samples = 15 * 131072,
        .gains = {{{"VGA", 0, 47, 1, 0}, {"AMP", 0, 14, 14, 0}},
                  {{"LNA", 0, 40, 8, 24}, {"AMP", 0, 14, 14, 0}, {"VGA", 0, 62, 2, 20}}},
        .antennas = {{"TX/RX"}, {"TX/RX"}},
        .is_hackrf = true,
    },
    {
        .name = "rtlsdr",
        .real_argument = "driver=rtlsdr",
        .hardware = "virtual RTL-SDR",
        .format = "CS8",
        .full_scale = 128,
        .mtu = 131072,
        .channels = {0, 1},
        .min_freq_hz = 24e6,
        .max_freq_hz = 1764e6,
        .max_rate_hz = 3.2e6,
        .queue_samples = 15 * 131072,
        .gains = {{{.name = NULL}}, {{"TUNER", 0, 49.6, 0, 28}}},
        .antennas = {{NULL}, {"RX"}},
        .has_agc = true,
    },
    {
        .name = "bladerf",
        .real_argument = "driver=bladerf",
        .hardware = "virtual bladeRF 2.0",
        .format = "CS16",
        .full_scale = 2048,
        .mtu = 4096,
        .channels = {2, 2},
        .min_freq_hz = 70e6,
        .max_freq_hz = 6e9,
        .max_rate_hz = 61.44e6,
        .queue_samples = 128 * 16384,
        .gains = {{{"dsa", -89.75, 0, 0.25, -89.75}}, {{"full", -4, 71, 1, 41}}},
        .overall_offset_db = {66, -11},
        .antennas = {{"TX"}, {"RX"}},
        .has_timestamps = true,
        .has_agc = true,
    },
    {
        .name = "b210",
        .real_argument = "type=b200",
        .hardware = "virtual B210",
        .format = "CS16",
        .full_scale = 32768,
        .mtu = 2040,
        .channels = {2, 2},
        .min_freq_hz = 70e6,
        .max_freq_hz = 6e9,
        .max_rate_hz = 61.44e6,
        .master_clock_hz = 16e6,
        .queue_samples = 16 * 2040,
        .gains = {{{"PGA", 0, 89.75, 0.25, 0}}, {{"PGA", 0, 76, 1, 40}}},
        .antennas = {{"TX/RX"}, {"RX2", "TX/RX"}},
        .clock_sources = {"internal", "external", "gpsdo"},
        .has_timestamps = true,
        .has_variable_clock = true,
        .is_usrp = true,
    },
    {
        .name = "n210",
        .real_argument = "addr=",
        .hardware = "virtual N210",
        .format = "CS16",
        .full_scale = 32768,
        .mtu = 363,
        .channels = {1, 1},
        .min_freq_hz = 400e6,
        .max_freq_hz = 4.4e9,
        .max_rate_hz = 25e6,
        .master_clock_hz = 100e6,
        .queue_samples = 12.5e6,
        .gains = {{{"PGA0", 0, 31.5, 0.5, 0}}, {{"PGA0", 0, 31.5, 0.5, 20}}},
        .antennas = {{"TX/RX"}, {"RX2", "TX/RX"}},
        .clock_sources = {"internal", "external", "mimo"},
        .has_timestamps = true,
        .is_usrp = true,
    },
};

const struct cabcsim_model *cabcsim_model_at(size_t index)
{
    return index < CABC_COUNT_OF(models) ? &models[index] : NULL;
}

const struct cabcsim_model *cabcsim_model_named(const char *name)
{
    for (size_t i = 0; i < CABC_COUNT_OF(models); i++) {
        if (strcasecmp(models[i].name, name) == 0) {
            return &models[i];
        }
    }
    return NULL;
}
