#include "wifi/dsss/report.h"

static const double RATE_HZ = 20e6;

static double snr_db(const struct cabc_dsss_packet *packet)
{
    double sum = CABC_TINY;
    for (size_t m = 0; m < packet->antennas; m++) {
        const float complex *response = packet->response[m];
        sum += crealf(packet->input.kernels->dot(response, response, DSSS_RESPONSE_SAMPLES)) /
               (DSSS_SYMBOL_SAMPLES * packet->noise[m]);
    }
    return cabc_to_db(sum / (double)packet->antennas);
}

struct cabc_frame cabc_dsss_describe_frame(const struct cabc_dsss_packet *packet)
{
    const struct cabc_dsss_mode *mode = &packet->sync.mode;
    return (struct cabc_frame){
        .format = CABC_FORMAT_DSSS,
        .mcs = -1,
        .rate_mbps = cabc_dsss_rate_mbps(mode->rate),
        .snr_db = snr_db(packet),
        .cfo_hz = packet->sync.cfo_rad * RATE_HZ / (2 * CABC_PI),
        .power_dbfs = cabc_to_db(fmax(packet->power, 1e-30)),
        .clock_ppm = -1e6 * packet->delay.slope,
        .samples = cabc_dsss_samples(mode),
        .short_preamble = mode->short_preamble,
    };
}
