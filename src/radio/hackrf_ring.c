#include "radio/hackrf_ring.h"

#include "base/clock.h"

#include <stdatomic.h>
#include <string.h>

enum {
    TRANSFER_SAMPLES = 131072, /* libhackrf's; any other MTU means a relay, such as SoapyRemote */
    SLOT_BYTES = 2 * TRANSFER_SAMPLES,
    POLLS_PER_TRANSFER = 8,
};

/* No converter gives these 16 bytes by chance. */
static const char MARK[16] = "read by cabc \x80\x7f";

static void mark(unsigned char *slot)
{
    memcpy(slot, MARK, sizeof MARK);
    memcpy(slot + SLOT_BYTES - sizeof MARK, MARK, sizeof MARK);
}

/* 2 in a slot that was read, 0 in a new transfer, and 1 while the module copies one in. */
static int marks_left(const unsigned char *slot)
{
    atomic_thread_fence(memory_order_seq_cst);
    return (memcmp(slot, MARK, sizeof MARK) == 0) +
           (memcmp(slot + SLOT_BYTES - sizeof MARK, MARK, sizeof MARK) == 0);
}

static const unsigned char *slot_before(const struct cabc_hackrf_ring *ring, size_t index)
{
    return ring->slots[(index + ring->count - 1) % ring->count];
}

/* Marks every slot, until a whole pass finds that the module has written none meanwhile. */
static void discard_all(struct cabc_hackrf_ring *ring)
{
    for (bool written = true; written;) {
        written = false;
        for (size_t i = 0; i < ring->count; i++) {
            if (marks_left(ring->slots[i]) < 2) {
                mark(ring->slots[i]);
                written = true;
            }
        }
    }
    ring->next = ring->count;
}

void cabc_hackrf_ring_prepare(struct cabc_hackrf_ring *ring, const struct cabc_radio *radio)
{
    const size_t count = SoapySDRDevice_getNumDirectAccessBuffers(radio->device, radio->stream);
    const bool applies = radio->driver->is_hackrf && radio->mtu == TRANSFER_SAMPLES &&
                         radio->format == CABC_CS8 && count <= CABC_HACKRF_MAX_SLOTS;
    ring->count = applies ? count : 0;
    ring->poll_s = TRANSFER_SAMPLES / radio->rate_hz / POLLS_PER_TRANSFER;
    for (size_t i = 0; i < ring->count; i++) {
        void *slot = NULL;
        SoapySDRDevice_getDirectAccessBufferAddrs(radio->device, radio->stream, i, &slot);
        ring->slots[i] = slot;
        mark(slot);
    }
    ring->next = ring->count;
}

/* Finds any new transfer, and goes back from it to the oldest. If every slot holds one, any will
 * do, as the reader then sees that it was overtaken. */
static void find_oldest(struct cabc_hackrf_ring *ring)
{
    for (size_t i = 0; i < ring->count && ring->next == ring->count; i++) {
        ring->next = marks_left(ring->slots[i]) < 2 ? i : ring->count;
    }
    for (size_t steps = 0; ring->next < ring->count && steps < ring->count &&
                           marks_left(slot_before(ring, ring->next)) < 2;
         steps++) {
        ring->next = (ring->next + ring->count - 1) % ring->count;
    }
}

static bool has_transfer(struct cabc_hackrf_ring *ring)
{
    if (ring->next == ring->count) {
        find_oldest(ring);
    }
    if (ring->next == ring->count) {
        return false;
    }
    /* A slot is also complete once the module has gone on, even if it was marked while written. */
    return marks_left(ring->slots[ring->next]) == 0 ||
           marks_left(ring->slots[(ring->next + 1) % ring->count]) < 2;
}

int cabc_hackrf_ring_read(struct cabc_hackrf_ring *ring, void *samples, double timeout_s)
{
    const double deadline_s = cabc_now_s() + timeout_s;
    while (!has_transfer(ring)) {
        const double now_s = cabc_now_s();
        if (now_s >= deadline_s) {
            return SOAPY_SDR_TIMEOUT;
        }
        cabc_sleep_until(now_s + ring->poll_s);
    }
    unsigned char *slot = ring->slots[ring->next];
    const bool whole = marks_left(slot) == 0;
    memcpy(samples, slot, SLOT_BYTES);
    mark(slot);
    /* To overtake the reader, the module must first write the slot before this one. */
    if (!whole || marks_left(slot_before(ring, ring->next)) < 2) {
        discard_all(ring);
        return SOAPY_SDR_OVERFLOW;
    }
    ring->next = (ring->next + 1) % ring->count;
    return TRANSFER_SAMPLES;
}
