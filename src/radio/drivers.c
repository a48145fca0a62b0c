#include "radio/drivers.h"

#include "base/numeric.h"

#include <strings.h>

/* The stream arguments raise the queues for a late host to 0.1 s or more at 20 MS/s. */
static const struct cabc_driver drivers[] = {
    {
        .name = "hackrf",
        .product = "HackRF",
        .usb_ids = {{0x1d50, 0x6089}, {0x1d50, 0x604b}, {0x1d50, 0xcc15}},
        .stream_arguments = {NULL, "buffers=32"},
        .gain_steps = {{{"VGA", 1}, {"AMP", 14}}, {{"LNA", 8}, {"VGA", 2}, {"AMP", 14}}},
        .usb_transfers = 4,
        .is_hackrf = true,
    },
    {
        .name = "rtlsdr",
        .product = "RTL-SDR",
        .usb_ids = {{0x0bda, 0x2838}, {0x0bda, 0x2832}},
        .usb_transfers = 15,
        .false_timestamps = true,
    },
    {
        .name = "bladerf",
        .product = "bladeRF",
        .usb_ids = {{0x2cf0, 0x5250}, {0x2cf0, 0x5246}, {0x1d50, 0x6066}},
        .stream_arguments = {"buflen=16384,buffers=128", "buflen=16384,buffers=128"},
        .hides_underflows = true,
        .interleaves = true,
    },
    {
        .name = "b200", /* UHD's drivers go by their type=, and all share driver=uhd */
        .product = "USRP",
        .usb_ids = {{0x2500, 0x0020},
                    {0x2500, 0x0021},
                    {0x2500, 0x0022},
                    {0x3923, 0x7813},
                    {0x3923, 0x7814}},
    },
};

const struct cabc_driver *cabc_driver_named(const char *name)
{
    static const struct cabc_driver unknown;
    for (size_t i = 0; i < CABC_COUNT_OF(drivers) && name != NULL; i++) {
        if (strcasecmp(drivers[i].name, name) == 0) {
            return &drivers[i];
        }
    }
    return &unknown;
}

/* librtlsdr raises the tuner's two stages in turn until their sum reaches the request. */
double cabc_r820t_gain_db(double asked_db)
{
    static const double gains_db[] = {0,    0.9,  1.4,  2.7,  3.7,  7.7,  8.7,  12.5, 14.4, 15.7,
                                      16.6, 19.7, 20.7, 22.9, 25.4, 28,   29.7, 32.8, 33.8, 36.4,
                                      37.2, 38.6, 40.2, 42.1, 43.4, 43.9, 44.5, 48,   49.6};
    size_t step = 0;
    while (step + 1 < CABC_COUNT_OF(gains_db) && gains_db[step] < asked_db) {
        step++;
    }
    return gains_db[step];
}
