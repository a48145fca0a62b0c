/* A mock of libhackrf, with one HackRF One. */
#include "mock.h"

#include <libhackrf/hackrf.h>
#include <stdio.h>
#include <string.h>

enum {
    TRANSFER_BYTES = 262144,
    IN_FLIGHT = 4,
};

/* It starts with the gains that an earlier program left. */
static struct hackrf_device {
    uint64_t freq_hz;
    double rate_hz;
    uint32_t filter_hz;
    uint32_t lna_db;
    uint32_t vga_db;
    uint32_t tx_vga_db;
    bool amplifier;
    bool streaming;
    hackrf_sample_block_cb_fn callback;
    void *context;
    unsigned transfers;
    uint8_t buffers[IN_FLIGHT][TRANSFER_BYTES];
} hackrf = {.lna_db = 40, .vga_db = 62, .tx_vga_db = 47};

static int result(void)
{
    return mock_unplugged() ? HACKRF_ERROR_LIBUSB : HACKRF_SUCCESS;
}

int hackrf_init(void)
{
    return HACKRF_SUCCESS;
}

int hackrf_exit(void)
{
    return HACKRF_SUCCESS;
}

hackrf_device_list_t *hackrf_device_list(void)
{
    static hackrf_device_list_t list;
    list.devicecount = mock_state_is("absent") ? 0 : 1;
    return &list;
}

void hackrf_device_list_free(hackrf_device_list_t *list)
{
    (void)list;
}

int hackrf_open_by_serial(const char *const desired_serial_number, hackrf_device **device)
{
    (void)desired_serial_number;
    if (mock_state_is("absent") || mock_state_is("busy") || mock_state_is("forbidden")) {
        return HACKRF_ERROR_LIBUSB;
    }
    *device = &hackrf;
    return HACKRF_SUCCESS;
}

int hackrf_device_list_open(hackrf_device_list_t *list, int idx, hackrf_device **device)
{
    (void)list, (void)idx;
    return hackrf_open_by_serial("", device);
}

int hackrf_close(hackrf_device *device)
{
    return hackrf_stop_rx(device);
}

int hackrf_board_id_read(hackrf_device *device, uint8_t *value)
{
    (void)device;
    *value = 2;
    return HACKRF_SUCCESS;
}

const char *hackrf_board_id_name(enum hackrf_board_id board_id)
{
    (void)board_id;
    return "HackRF One";
}

const char *hackrf_error_name(enum hackrf_error errcode)
{
    (void)errcode;
    return "No such device (it may have been disconnected)";
}

int hackrf_version_string_read(hackrf_device *device, char *version, uint8_t length)
{
    (void)device;
    snprintf(version, length, "mock");
    return HACKRF_SUCCESS;
}

int hackrf_board_partid_serialno_read(hackrf_device *device,
                                      read_partid_serialno_t *read_partid_serialno)
{
    (void)device;
    *read_partid_serialno = (read_partid_serialno_t){.serial_no = {0, 0, 0, 1}};
    return HACKRF_SUCCESS;
}

/* The widest of the MAX2837's filters that is no wider than the request. */
uint32_t hackrf_compute_baseband_filter_bw(const uint32_t bandwidth_hz)
{
    static const uint32_t widths_khz[] = {28000, 24000, 20000, 15000, 14000, 12000, 10000, 9000,
                                          8000,  7000,  6000,  5500,  5000,  3500,  2500,  1750};
    const uint32_t *width = widths_khz;
    while (*width > 1750 && 1000 * *width > bandwidth_hz) {
        width++;
    }
    return 1000 * *width;
}

uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(const uint32_t bandwidth_hz)
{
    return hackrf_compute_baseband_filter_bw(bandwidth_hz - 1);
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device *device, const uint32_t bandwidth_hz)
{
    device->filter_hz = hackrf_compute_baseband_filter_bw(bandwidth_hz);
    return result();
}

int hackrf_set_sample_rate(hackrf_device *device, const double freq_hz)
{
    device->rate_hz = freq_hz;
    return hackrf_set_baseband_filter_bandwidth(device, (uint32_t)(0.75 * freq_hz));
}

int hackrf_set_freq(hackrf_device *device, const uint64_t freq_hz)
{
    device->freq_hz = freq_hz;
    return result();
}

int hackrf_set_amp_enable(hackrf_device *device, const uint8_t value)
{
    device->amplifier = device->streaming && value != 0;
    return result();
}

static int set_gain(uint32_t *stage_db, uint32_t value, uint32_t max_db, uint32_t step_db)
{
    if (value > max_db) {
        return HACKRF_ERROR_INVALID_PARAM;
    }
    *stage_db = value - value % step_db;
    return result();
}

int hackrf_set_lna_gain(hackrf_device *device, uint32_t value)
{
    return set_gain(&device->lna_db, value, 40, 8);
}

int hackrf_set_vga_gain(hackrf_device *device, uint32_t value)
{
    return set_gain(&device->vga_db, value, 62, 2);
}

int hackrf_set_txvga_gain(hackrf_device *device, uint32_t value)
{
    return set_gain(&device->tx_vga_db, value, 47, 1);
}

static void call_back(uint8_t *buffer)
{
    hackrf.callback(&(hackrf_transfer){&hackrf, buffer, TRANSFER_BYTES, TRANSFER_BYTES,
                                       hackrf.context, hackrf.context});
}

static void receive(void)
{
    if (hackrf.transfers++ == 0) {
        mock_log("%.0f Hz, %.0f S/s, filter %u Hz, LNA=%u,AMP=%d,VGA=%u", (double)hackrf.freq_hz,
                 hackrf.rate_hz, hackrf.filter_hz, hackrf.lna_db, 14 * hackrf.amplifier,
                 hackrf.vga_db);
    }
    mock_receive((int8_t *)hackrf.buffers[0], TRANSFER_BYTES / 2);
    call_back(hackrf.buffers[0]);
}

/* The oldest transfer leaves, and is filled again. Those in flight at the stop never leave. */
static void transmit(void)
{
    if (hackrf.transfers == 0) {
        mock_log("%.0f Hz, %.0f S/s, filter %u Hz, VGA=%u,AMP=%d", (double)hackrf.freq_hz,
                 hackrf.rate_hz, hackrf.filter_hz, hackrf.tx_vga_db, 14 * hackrf.amplifier);
    }
    uint8_t *buffer = hackrf.buffers[hackrf.transfers++ % IN_FLIGHT];
    mock_transmit(buffer, TRANSFER_BYTES);
    call_back(buffer);
}

static int start(hackrf_sample_block_cb_fn callback, void *context, bool receives)
{
    if (mock_unplugged()) {
        return HACKRF_ERROR_LIBUSB;
    }
    hackrf.callback = callback;
    hackrf.context = context;
    hackrf.streaming = true;
    for (size_t i = 0; i < IN_FLIGHT && !receives; i++) {
        call_back(hackrf.buffers[i]);
    }
    mock_start(receives ? receive : transmit, TRANSFER_BYTES / 2, hackrf.rate_hz, receives);
    return HACKRF_SUCCESS;
}

int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *rx_ctx)
{
    (void)device;
    return start(callback, rx_ctx, true);
}

int hackrf_start_tx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *tx_ctx)
{
    (void)device;
    return start(callback, tx_ctx, false);
}

int hackrf_stop_rx(hackrf_device *device)
{
    mock_stop();
    device->streaming = false;
    device->amplifier = false;
    return result();
}

int hackrf_stop_tx(hackrf_device *device)
{
    return hackrf_stop_rx(device);
}

int hackrf_is_streaming(hackrf_device *device)
{
    return device->streaming && !mock_unplugged() ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}
