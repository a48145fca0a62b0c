#include "config/source.h"

#define FIELD(name) offsetof(struct cabc_source_config, name)

static const char *const protections[] = {"none", "cts-to-self", "rts-cts", "mixed", NULL};

const struct cabc_key cabc_source_keys[] = {
    {"source.file", CABC_KEY_TEXT, FIELD(file), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "a recording to use in place of our transmitter"},
    {"source.passes", CABC_KEY_INTEGER, FIELD(passes), "1", 1, 1e12,
     .help = "times to play the source's recording"},
    {"source.packets", CABC_KEY_INTEGER, FIELD(packets), "100", 0, 1e12, .help = "packets to send"},
    {"source.duration_s", CABC_KEY_REAL, FIELD(duration_s), NULL, 1e-6, 1e7,
     .help = "seconds to go on for, in place of a number of packets or passes"},
    {"source.gap_us", CABC_KEY_REAL, FIELD(gap_us), "50", 0, 1e7,
     .help = "silence between Wi-Fi packets"},
    {"source.airtime", CABC_KEY_REAL, FIELD(airtime), NULL, 1e-4, 1,
     .help = "share of the time that packets take, in place of a gap"},
    {"source.data", CABC_KEY_TEXT, FIELD(data), NULL, 0, CABC_TEXT_BYTES - 1,
     .help = "a file whose bytes the frames carry, in place of a PRBS"},
    {"source.antennas", CABC_KEY_INTEGER, FIELD(antennas), "1", 1, 4,
     .help = "transmit antennas, from 802.11n on; raised to the streams that the packets need"},
    {"source.transmitters", CABC_KEY_INTEGER, FIELD(transmitters), "1", 1, CABC_MAX_TRANSMITTERS,
     .help = "simulated transmitters that take turns, each with its own channel and offset"},
    {"source.step_db", CABC_KEY_REAL, FIELD(step_db), "4", 0, 100,
     .help = "how much weaker each further transmitter or network is"},
    {"source.networks", CABC_KEY_INTEGER, FIELD(networks), "0", 0, CABC_MAX_NETWORKS,
     .help = "Wi-Fi networks in place of test packets: beacons, and data up to source.airtime"},
    {"source.beacon_rate", CABC_KEY_TEXT, FIELD(beacon_rate), "1", 0, CABC_TEXT_BYTES - 1,
     .help = "rate of the networks' beacons; real ones use 6 at 5 GHz"},
    {"source.data_rates", CABC_KEY_TEXT, FIELD(data_rates), NULL, 0, CABC_TEXT_BYTES - 1,
     .help =
         "rates for the networks' data, such as 24,mcs7+aggregate=4; wifi.phy_rate overrides it"},
    {"source.protection", CABC_KEY_CHOICE, FIELD(protection), "mixed", .choices = protections,
     .help = "the control frames that go before a network's data"},
    {"source.control_rates", CABC_KEY_TEXT, FIELD(control_rates), "11,24", 0, CABC_TEXT_BYTES - 1,
     .help = "list of rates for RTS and CTS; the gap is 10 us after 802.11b, and 16 after OFDM"},
    {0},
};
