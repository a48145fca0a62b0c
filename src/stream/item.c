#include "stream/item.h"

#include <string.h>

#define ALIGNMENT 64 /* samples start on a cache line */
#define COMPLEX_BYTES (2 * sizeof(float))

bool cabc_gap_between(const struct cabc_losses *earlier, const struct cabc_losses *later,
                      struct cabc_gap *gap)
{
    gap->lost_known = later->gaps_unmeasured == earlier->gaps_unmeasured;
    gap->lost = later->samples - earlier->samples;
    return later->gaps != earlier->gaps;
}

struct cabc_item cabc_item_of_event(const struct cabc_event *event)
{
    struct cabc_item item = {.sample = event->sample};
    switch (event->type) {
    case CABC_EVENT_FRAME:
        item.type = CABC_ITEM_FRAME;
        item.frame = *event->frame;
        break;
    case CABC_EVENT_TAG:
        item.type = CABC_ITEM_TAG;
        item.tag = *event->tag;
        break;
    case CABC_EVENT_ESTIMATES:
        item.type = CABC_ITEM_ESTIMATES;
        item.estimates = *event->estimates;
        break;
    case CABC_EVENT_BURST:
        item.type = CABC_ITEM_BURST;
        item.burst = *event->burst;
        break;
    case CABC_EVENT_SYMBOLS:
        item.type = CABC_ITEM_SYMBOLS;
        item.symbols = *event->symbols;
        break;
    }
    return item;
}

static size_t aligned(size_t bytes)
{
    return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

size_t cabc_item_size(size_t payload_bytes)
{
    return aligned(sizeof(struct cabc_item)) + aligned(payload_bytes);
}

void *cabc_item_payload(struct cabc_item *item)
{
    return (char *)item + cabc_item_size(0);
}

/* Lays arrays end to end; without a place, it only adds up their sizes. */
struct packer {
    char *place;
    size_t bytes;
};

static const void *pack(struct packer *packer, const void *array, size_t bytes)
{
    if (array == NULL) {
        return NULL;
    }
    packer->bytes += bytes;
    return packer->place == NULL ? array
                                 : memcpy(packer->place + packer->bytes - bytes, array, bytes);
}

static void pack_estimates(struct packer *packer, struct cabc_estimates *estimates)
{
    const size_t channel_bytes = estimates->antennas * estimates->subcarriers * COMPLEX_BYTES;
    estimates->h_direct = pack(packer, estimates->h_direct, channel_bytes);
    estimates->h_tag = pack(packer, estimates->h_tag, channel_bytes);
    estimates->source = pack(packer, estimates->source, estimates->source_count * COMPLEX_BYTES);
    estimates->chips = pack(packer, estimates->chips, estimates->chip_count * sizeof(float));
}

static void pack_symbols(struct packer *packer, struct cabc_symbols *symbols)
{
    const size_t row_bytes = symbols->subcarriers * COMPLEX_BYTES;
    symbols->received = pack(packer, symbols->received, symbols->antennas * row_bytes);
    symbols->h_direct = pack(packer, symbols->h_direct, symbols->antennas * row_bytes);
    symbols->h_tag = pack(packer, symbols->h_tag, symbols->antennas * row_bytes);
    symbols->source = pack(packer, symbols->source, row_bytes);
}

/* Moves what the item points to into the packer. */
static void pack_item(struct packer *packer, struct cabc_item *item)
{
    switch (item->type) {
    case CABC_ITEM_SAMPLES:
        item->samples.data = pack(packer, item->samples.data, item->samples.bytes);
        break;
    case CABC_ITEM_FRAME:
        item->frame.data = pack(packer, item->frame.data, item->frame.length);
        break;
    case CABC_ITEM_TAG:
        item->tag.data = pack(packer, item->tag.data, item->tag.length);
        break;
    case CABC_ITEM_ESTIMATES:
        pack_estimates(packer, &item->estimates);
        break;
    case CABC_ITEM_BURST:
        item->burst.chips = pack(packer, item->burst.chips, item->burst.chip_count * sizeof(float));
        break;
    case CABC_ITEM_SYMBOLS:
        pack_symbols(packer, &item->symbols);
        break;
    case CABC_ITEM_GAINS:
        item->gains = pack(packer, item->gains, sizeof *item->gains);
        break;
    case CABC_ITEM_TOTALS:
        item->totals.data = pack(packer, item->totals.data, item->totals.bytes);
        break;
    case CABC_ITEM_GAP:
        break;
    }
}

bool cabc_item_send(struct cabc_ring *ring, const struct cabc_item *item, bool wait)
{
    struct cabc_item measured = *item;
    struct packer measure = {0};
    pack_item(&measure, &measured);
    const size_t size = cabc_item_size(measure.bytes);
    if (size > cabc_ring_size(ring)) {
        return false;
    }
    struct cabc_item *copy =
        wait ? cabc_ring_await_room(ring, size) : cabc_ring_reserve(ring, size);
    if (copy == NULL) {
        return false;
    }
    *copy = *item;
    copy->size = size;
    pack_item(&(struct packer){.place = cabc_item_payload(copy)}, copy);
    cabc_ring_commit(ring, size);
    return true;
}
