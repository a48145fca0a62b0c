#include "config/wifi.h"

#define FIELD(name) offsetof(struct cabc_wifi_config, name)

static const char *const bandwidths[] = {"20", "10", "5", NULL};

static const char *const phy_rates[] = {
    "6",    "9",    "12",   "18",   "24",   "36",   "48",   "54", "mcs0",
    "mcs1", "mcs2", "mcs3", "mcs4", "mcs5", "mcs6", "mcs7", NULL,
};

const struct cabc_key cabc_wifi_keys[] = {
    {"wifi.bandwidth_mhz", CABC_KEY_INTEGER, FIELD(bandwidth_mhz), "20", 5, 20, bandwidths,
     "width of the channel"},
    {"wifi.phy_rate", CABC_KEY_CHOICE, FIELD(phy_rate), "12", .choices = phy_rates,
     .help = "what our transmitter sends: Mb/s in a 20 MHz channel, or an 802.11n MCS"},
    {"wifi.length", CABC_KEY_INTEGER, FIELD(length), "1028", 14, 65535,
     .help = "bytes in each frame that it sends, with the FCS; over 4095 only for 802.11n"},
    {"wifi.short_guard", CABC_KEY_BOOL, FIELD(short_guard), "false",
     .help = "send 802.11n with the short guard interval"},
    {"wifi.aggregate", CABC_KEY_INTEGER, FIELD(aggregate), "1", 1, 64,
     .help = "frames in each 802.11n packet; more than one make an A-MPDU"},
    {0},
};
