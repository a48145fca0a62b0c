#include "config/wifi.h"

#define FIELD(name) offsetof(struct cabc_wifi_config, name)

static const char *const bandwidths[] = {"20", "10", "5", NULL};
static const char *const widths[] = {"20", "40", "80", NULL};
static const char *const guards[] = {"800", "1600", "3200", NULL};
static const char *const ltf_sizes[] = {"1", "2", "4", NULL};
static const char *const midamble_periods[] = {"0", "10", "20", NULL};
static const char *const extensions[] = {"0", "4", "8", "12", "16", NULL};

static const char *const phy_rates[] = {
    "6",     "9",     "12",    "18",    "24",   "36",   "48",   "54",   "mcs0",  "mcs1",
    "mcs2",  "mcs3",  "mcs4",  "mcs5",  "mcs6", "mcs7", "mcs8", "mcs9", "mcs10", "mcs11",
    "mcs12", "mcs13", "mcs14", "mcs15", "vht0", "vht1", "vht2", "vht3", "vht4",  "vht5",
    "vht6",  "vht7",  "vht8",  "he0",   "he1",  "he2",  "he3",  "he4",  "he5",   "he6",
    "he7",   "he8",   "he9",   "he10",  "he11", "1",    "2",    "5.5",  "11",    NULL,
};

const struct cabc_key cabc_wifi_keys[] = {
    {"wifi.bandwidth_mhz", CABC_KEY_INTEGER, FIELD(bandwidth_mhz), "20", 5, 20, bandwidths,
     "width of the channel"},
    {"wifi.phy_rate", CABC_KEY_CHOICE, FIELD(phy_rate), "12", .choices = phy_rates,
     .help =
         "what our transmitter sends: Mb/s in a 20 MHz channel, or an MCS of 802.11n, ac or ax"},
    {"wifi.length", CABC_KEY_INTEGER, FIELD(length), "1028", 14, 65535,
     .help = "bytes in each frame sent, with the FCS; over 4095 only from 802.11n on"},
    {"wifi.short_guard", CABC_KEY_BOOL, FIELD(short_guard), "false",
     .help = "send 802.11n or ac with the short guard interval"},
    {"wifi.aggregate", CABC_KEY_INTEGER, FIELD(aggregate), "1", 1, 64,
     .help = "frames in each packet, from 802.11n on; more than one make an A-MPDU"},
    {"wifi.short_preamble", CABC_KEY_BOOL, FIELD(short_preamble), "false",
     .help = "send 802.11b with the short preamble"},
    {"wifi.ldpc", CABC_KEY_BOOL, FIELD(ldpc), "false",
     .help = "send LDPC in place of the convolutional code; he10 and he11 always do"},
    {"wifi.stbc", CABC_KEY_BOOL, FIELD(stbc), "false",
     .help = "send each stream from two antennas, with space-time block coding"},
    {"wifi.streams", CABC_KEY_INTEGER, FIELD(streams), "1", 1, 4,
     .help = "spatial streams; mcs8 to mcs15 have at least two; over two, the data is random"},
    {"wifi.beamforming", CABC_KEY_BOOL, FIELD(beamforming), "false",
     .help = "steer the packets to some other receiver, from 802.11n on"},
    {"wifi.wide_mhz", CABC_KEY_INTEGER, FIELD(wide_mhz), "20", 20, 80, widths,
     "imitate 20 MHz of an 802.11n or ac packet so wide, with random data"},
    {"wifi.wide_part", CABC_KEY_INTEGER, FIELD(wide_part), "0", 0, 3,
     .help = "which 20 MHz of a wide packet, from the lowest"},
    {"wifi.he_guard_ns", CABC_KEY_INTEGER, FIELD(he_guard_ns), "800", 800, 3200, guards,
     "guard interval of 802.11ax"},
    {"wifi.he_ltf", CABC_KEY_INTEGER, FIELD(he_ltf), NULL, 1, 4, ltf_sizes,
     "length of 802.11ax's training symbols, in units of 3.2 us; 2 unless the guard is 3200"},
    {"wifi.he_midamble", CABC_KEY_INTEGER, FIELD(he_midamble), "0", 0, 20, midamble_periods,
     "802.11ax's data symbols between midambles, or 0 for none"},
    {"wifi.he_extension_us", CABC_KEY_INTEGER, FIELD(he_extension_us), "0", 0, 16, extensions,
     "packet extension of 802.11ax"},
    {0},
};
