/* What the mocks of libhackrf, librtlsdr and libbladeRF share. A test preloads one under the real
 * library's name, so Debian's own SoapySDR module runs on it, and nothing touches USB.
 *
 * A mock never depends on the scheduler. Its radio moves only while the host waits, and the raw
 * monotonic clock shows the radio's time. These variables steer it; a place counts transfers.
 *
 *     MOCK_AIR            receives this cs8 file, then zeros; or transmits into it
 *     MOCK_LOG            gets the hardware's settings as the first transfer moves
 *     MOCK_STATE          absent, busy or forbidden
 *     MOCK_BURST          transfers that arrive together; 1
 *     MOCK_DROP_AT        the place of a loss on the USB side
 *     MOCK_DROP           its length
 *     MOCK_AWAY_AT        where the host fails to read or write
 *     MOCK_AWAY           for how many transfers
 *     MOCK_UNPLUG_AT      where the radio goes for good
 */
#ifndef CABC_TESTS_MOCK_H
#define CABC_TESTS_MOCK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

long mock_setting(const char *name, long otherwise);
bool mock_state_is(const char *state);
void mock_log(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Whether the stream has reached MOCK_UNPLUG_AT. */
bool mock_unplugged(void);

/* Receives the next transfer, after any loss, and returns the number of its first sample. */
uint64_t mock_receive(int8_t *samples, size_t count);

/* Counts one transfer that leaves, and appends its bytes to the file. */
void mock_transmit(const void *bytes, size_t size);

/* From now on, `transfer` moves one transfer of `samples` at a time. When a radio receives, it is
 * called on a thread of its own, and a burst races the host as it does in a real library. */
void mock_start(void (*transfer)(void), size_t samples, double rate_hz, bool receives);
void mock_stop(void);

#endif
