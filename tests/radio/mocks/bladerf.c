/* A mock of libbladeRF, with one bladeRF 2.0 at 1.3 to 4 GHz. Its calls block, so it needs no
 * thread. Both receive channels hear the same air, and it transmits into a cs16 file. */
#include "mock.h"

#include <libbladeRF.h>
#include <stdio.h>
#include <string.h>

enum {
    TRANSFER_SAMPLES = 4096, /* the unit of the mock's places */
    MAX_BUFFER_SAMPLES = 65536,
};

/* Arrays of two are indexed by direction: receive, then transmit. */
static struct bladerf {
    uint64_t freq_hz[2];
    struct bladerf_rational_rate rate[2];
    unsigned filter_hz[2];
    int stage_db[2];
    bool agc[2]; /* by receive channel */
    unsigned channels;
    unsigned buffer_samples;
    bool logged;
    int8_t transfer[2 * TRANSFER_SAMPLES];
    uint64_t timestamp; /* of the transfer's first sample */
    unsigned left;      /* in the transfer */
    int16_t unsent[2 * MAX_BUFFER_SAMPLES];
    unsigned unsent_count;
} blade = {.stage_db = {71, 0}, .agc = {true, true}};

/* The overall gain is that of the one stage, with an offset. */
static const char *const stage_names[2] = {"full", "dsa"};
static const int offsets_db[2] = {-11, 66};
static const struct bladerf_range stage_ranges[2] = {{-4, 71, 1, 1}, {-89750, 0, 250, 0.001F}};
static const struct bladerf_range gain_ranges[2] = {{-15, 60, 1, 1}, {-23750, 66000, 250, 0.001F}};

static int side(bladerf_channel ch)
{
    return BLADERF_CHANNEL_IS_TX(ch) ? 1 : 0;
}

static int give_range(const struct bladerf_range **range, const struct bladerf_range *value)
{
    *range = value;
    return 0;
}

/* NOLINTBEGIN(misc-unused-parameters): the library's interface is wide, and the mock has one radio
 */

void bladerf_init_devinfo(struct bladerf_devinfo *info)
{
    *info = (struct bladerf_devinfo){.serial = "0123456789abcdef0123456789abcdef"};
}

int bladerf_get_devinfo_from_str(const char *devstr, struct bladerf_devinfo *info)
{
    return 0;
}

bool bladerf_devinfo_matches(const struct bladerf_devinfo *a, const struct bladerf_devinfo *b)
{
    return true;
}

const char *bladerf_backend_str(bladerf_backend backend)
{
    return "libusb";
}

int bladerf_get_device_list(struct bladerf_devinfo **devices)
{
    static struct bladerf_devinfo only;
    bladerf_init_devinfo(&only);
    *devices = &only;
    return mock_state_is("absent") ? BLADERF_ERR_NODEV : 1;
}

void bladerf_free_device_list(struct bladerf_devinfo *devices)
{
}

int bladerf_open_with_devinfo(struct bladerf **device, struct bladerf_devinfo *devinfo)
{
    *device = &blade;
    return mock_state_is("forbidden")                         ? BLADERF_ERR_PERMISSION
           : mock_state_is("absent") || mock_state_is("busy") ? BLADERF_ERR_NODEV
                                                              : 0;
}

void bladerf_close(struct bladerf *device)
{
}

int bladerf_get_serial_struct(struct bladerf *dev, struct bladerf_serial *serial)
{
    *serial = (struct bladerf_serial){"0123456789abcdef0123456789abcdef"};
    return 0;
}

const char *bladerf_get_board_name(struct bladerf *dev)
{
    return "bladerf2";
}

size_t bladerf_get_channel_count(struct bladerf *dev, bladerf_direction dir)
{
    return 2;
}

int bladerf_get_loopback_modes(struct bladerf *dev, const struct bladerf_loopback_modes **modes)
{
    return 0;
}

int bladerf_config_gpio_read(struct bladerf *dev, uint32_t *val)
{
    *val = 0;
    return 0;
}

int bladerf_config_gpio_write(struct bladerf *dev, uint32_t val)
{
    return 0;
}

/* This clock stands still unless the radio receives. */
int bladerf_get_timestamp(struct bladerf *dev, bladerf_direction dir, bladerf_timestamp *timestamp)
{
    *timestamp = dev->timestamp;
    return mock_unplugged() ? BLADERF_ERR_NODEV : 0;
}

int bladerf_set_gain_mode(struct bladerf *dev, bladerf_channel ch, bladerf_gain_mode mode)
{
    dev->agc[ch / 2] = mode != BLADERF_GAIN_MGC;
    return 0;
}

int bladerf_get_gain_mode(struct bladerf *dev, bladerf_channel ch, bladerf_gain_mode *mode)
{
    *mode = dev->agc[ch / 2] ? BLADERF_GAIN_SLOWATTACK_AGC : BLADERF_GAIN_MGC;
    return 0;
}

int bladerf_get_gain_stages(struct bladerf *dev, bladerf_channel ch, const char **stages,
                            size_t count)
{
    stages[0] = stage_names[side(ch)];
    return 1;
}

/* Under AGC the request is ignored. */
int bladerf_set_gain_stage(struct bladerf *dev, bladerf_channel ch, const char *stage,
                           bladerf_gain gain)
{
    const struct bladerf_range *range = &stage_ranges[side(ch)];
    const int least = (int)((float)range->min * range->scale);
    if (side(ch) == 1 || !dev->agc[ch / 2]) {
        dev->stage_db[side(ch)] = gain < least ? least : gain;
    }
    return 0;
}

int bladerf_get_gain_stage(struct bladerf *dev, bladerf_channel ch, const char *stage,
                           bladerf_gain *gain)
{
    *gain = dev->stage_db[side(ch)];
    return 0;
}

int bladerf_set_gain(struct bladerf *dev, bladerf_channel ch, bladerf_gain gain)
{
    return bladerf_set_gain_stage(dev, ch, stage_names[side(ch)], gain - offsets_db[side(ch)]);
}

int bladerf_get_gain(struct bladerf *dev, bladerf_channel ch, bladerf_gain *gain)
{
    *gain = dev->stage_db[side(ch)] + offsets_db[side(ch)];
    return 0;
}

int bladerf_get_gain_range(struct bladerf *dev, bladerf_channel ch,
                           const struct bladerf_range **range)
{
    return give_range(range, &gain_ranges[side(ch)]);
}

int bladerf_get_gain_stage_range(struct bladerf *dev, bladerf_channel ch, const char *stage,
                                 const struct bladerf_range **range)
{
    return give_range(range, &stage_ranges[side(ch)]);
}

int bladerf_set_rational_sample_rate(struct bladerf *dev, bladerf_channel ch,
                                     struct bladerf_rational_rate *rate,
                                     struct bladerf_rational_rate *actual)
{
    if (rate->integer < 520834 || rate->integer > 61440000) {
        return BLADERF_ERR_RANGE;
    }
    dev->rate[side(ch)] = *rate;
    return 0;
}

int bladerf_get_rational_sample_rate(struct bladerf *dev, bladerf_channel ch,
                                     struct bladerf_rational_rate *rate)
{
    *rate = dev->rate[side(ch)];
    return 0;
}

int bladerf_get_sample_rate_range(struct bladerf *dev, bladerf_channel ch,
                                  const struct bladerf_range **range)
{
    static const struct bladerf_range rates = {520834, 61440000, 1, 1};
    return give_range(range, &rates);
}

int bladerf_set_lpf_mode(struct bladerf *dev, bladerf_channel ch, bladerf_lpf_mode mode)
{
    return BLADERF_ERR_UNSUPPORTED;
}

int bladerf_set_bandwidth(struct bladerf *dev, bladerf_channel ch, bladerf_bandwidth bandwidth,
                          bladerf_bandwidth *actual)
{
    dev->filter_hz[side(ch)] = bandwidth;
    return 0;
}

int bladerf_get_bandwidth(struct bladerf *dev, bladerf_channel ch, bladerf_bandwidth *bandwidth)
{
    *bandwidth = dev->filter_hz[side(ch)];
    return 0;
}

int bladerf_get_bandwidth_range(struct bladerf *dev, bladerf_channel ch,
                                const struct bladerf_range **range)
{
    static const struct bladerf_range widths = {200000, 56000000, 1, 1};
    return give_range(range, &widths);
}

int bladerf_set_frequency(struct bladerf *dev, bladerf_channel ch, bladerf_frequency frequency)
{
    dev->freq_hz[side(ch)] = frequency;
    return 0;
}

int bladerf_get_frequency(struct bladerf *dev, bladerf_channel ch, bladerf_frequency *frequency)
{
    *frequency = dev->freq_hz[side(ch)];
    return 0;
}

int bladerf_get_frequency_range(struct bladerf *dev, bladerf_channel ch,
                                const struct bladerf_range **range)
{
    static const struct bladerf_range frequencies = {70000000, 6000000000, 2, 1};
    return give_range(range, &frequencies);
}

int bladerf_sync_config(struct bladerf *dev, bladerf_channel_layout layout, bladerf_format format,
                        unsigned int num_buffers, unsigned int buffer_size,
                        unsigned int num_transfers, unsigned int stream_timeout)
{
    dev->channels = layout == BLADERF_RX_X2 ? 2 : 1;
    dev->buffer_samples = buffer_size;
    const bool valid = format == BLADERF_FORMAT_SC16_Q11_META && buffer_size % 1024 == 0 &&
                       buffer_size <= MAX_BUFFER_SAMPLES && num_transfers < num_buffers;
    return valid ? 0 : BLADERF_ERR_INVAL;
}

int bladerf_enable_module(struct bladerf *dev, bladerf_channel ch, bool enable)
{
    return 0;
}

static void log_once(struct bladerf *dev, int at)
{
    const bool agc = at == 0 && (dev->agc[0] || (dev->channels == 2 && dev->agc[1]));
    if (!dev->logged) {
        mock_log("%.0f Hz, %.0f S/s, filter %u Hz, %s, %s=%d", (double)dev->freq_hz[at],
                 (double)dev->rate[at].integer, dev->filter_hz[at], agc ? "AGC" : "manual",
                 stage_names[at], dev->stage_db[at]);
    }
    dev->logged = true;
}

/* A loss ends the read early, with the overrun flag; the next one has the later timestamp. */
int bladerf_sync_rx(struct bladerf *dev, void *samples, unsigned int num_samples,
                    struct bladerf_metadata *metadata, unsigned int timeout_ms)
{
    log_once(dev, 0);
    int16_t *out = samples;
    metadata->actual_count = 0;
    while (metadata->actual_count < num_samples) {
        if (dev->left == 0 && mock_unplugged()) {
            return BLADERF_ERR_NODEV;
        }
        if (dev->left == 0) {
            const uint64_t expected = dev->timestamp + TRANSFER_SAMPLES;
            dev->timestamp = mock_receive(dev->transfer, TRANSFER_SAMPLES);
            dev->left = TRANSFER_SAMPLES;
            if (metadata->actual_count > 0 && dev->timestamp != expected) {
                metadata->status |= BLADERF_META_STATUS_OVERRUN;
                return 0;
            }
        }
        const unsigned at = TRANSFER_SAMPLES - dev->left--;
        metadata->timestamp =
            metadata->actual_count > 0 ? metadata->timestamp : dev->timestamp + at;
        for (unsigned i = 0; i < 2 * dev->channels; i++) {
            *out++ = (int16_t)(16 * dev->transfer[2 * at + i % 2]);
        }
        metadata->actual_count += dev->channels;
    }
    return 0;
}

/* Only whole buffers leave, and what a burst's end flushes. The converter takes the low 12 bits. */
int bladerf_sync_tx(struct bladerf *dev, const void *samples, unsigned int num_samples,
                    struct bladerf_metadata *metadata, unsigned int timeout_ms)
{
    log_once(dev, 1);
    const uint16_t *in = samples;
    const bool ends = (metadata->flags & BLADERF_META_FLAG_TX_BURST_END) != 0;
    for (unsigned i = 0; i < num_samples && !mock_unplugged(); i++) {
        dev->unsent[2 * dev->unsent_count] = (int16_t)(in[2 * i] << 4);
        dev->unsent[2 * dev->unsent_count + 1] = (int16_t)(in[2 * i + 1] << 4);
        if (++dev->unsent_count == dev->buffer_samples || (ends && i + 1 == num_samples)) {
            mock_transmit(dev->unsent, 2 * sizeof *dev->unsent * dev->unsent_count);
            dev->unsent_count = 0;
        }
    }
    return mock_unplugged() ? BLADERF_ERR_NODEV : 0;
}

/* NOLINTEND(misc-unused-parameters) */
