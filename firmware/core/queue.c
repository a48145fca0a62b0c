#include "core/queue.h"

enum {
    HEADER_BYTES = CABC_TAG_HEADER_SYMBOLS / 8
};

void cabc_tag_queue_reset(struct cabc_tag_queue *queue, uint8_t repeats)
{
    queue->repeats = repeats;
    queue->first = 0;
    queue->count = 0;
    queue->copies = 0;
    queue->block = 0;
}

static uint8_t index_of(const struct cabc_tag_queue *queue, uint8_t place)
{
    return (uint8_t)(queue->first + place) % CABC_TAG_QUEUE_DEPTH;
}

static uint8_t blocks_of(const struct cabc_tag_entry *entry)
{
    return (uint8_t)(2 * (entry->length - HEADER_BYTES));
}

struct cabc_tag_entry *cabc_tag_queue_vacancy(struct cabc_tag_queue *queue)
{
    return &queue->entry[index_of(queue, queue->count)];
}

void cabc_tag_entry_fill(struct cabc_tag_entry *entry, uint8_t id, uint16_t seq,
                         const struct cabc_tag_payload *payload)
{
    uint8_t message[CABC_TAG_MAX_MESSAGE_BYTES];
    const uint8_t size = cabc_tag_pack(id, seq, payload, message);
    const uint8_t bytes = cabc_tag_size_bytes(size);
    entry->place = (uint16_t)(seq % 2 * CABC_TAG_PARITY_STEP + cabc_tag_size_place(size));
    entry->length = (uint8_t)(HEADER_BYTES + 2 * bytes);
    const uint16_t header = cabc_tag_header_word(entry->place);
    entry->air[0] = (uint8_t)(header >> 8);
    entry->air[1] = (uint8_t)header;
    cabc_tag_encode(message, bytes, entry->air + HEADER_BYTES);
}

/* Only one copy of a message counts in a burst. So a message that begins within one either ends
 * with its first copy, or fills the rest. */
void cabc_tag_queue_add(struct cabc_tag_queue *queue, struct cabc_tag_entry *entry)
{
    entry->next = queue->repeats > 0 ? entry : NULL;
    if (queue->repeats == 0 && queue->count > 0) {
        queue->last->next = entry;
    }
    queue->last = entry;
    queue->count++;
}

void cabc_tag_burst_begin(const struct cabc_tag_queue *queue, struct cabc_tag_cursor *cursor)
{
    const struct cabc_tag_entry *entry = &queue->entry[queue->first];
    const uint8_t whole_byte = (uint8_t)(HEADER_BYTES + (uint8_t)(queue->block + 1) / 2);
    cursor->shift = (uint32_t)cabc_tag_header_word(entry->place + queue->block) << 16;
    cursor->bits = CABC_TAG_HEADER_SYMBOLS;
    cursor->at = entry->air + whole_byte;
    cursor->bytes = (uint8_t)(entry->length - whole_byte);
    if (queue->block % 2 != 0) {
        cursor->shift |= (uint16_t)((uint16_t)(uint8_t)(cursor->at[-1] << 4) << 8);
        cursor->bits += CABC_TAG_BLOCK_SYMBOLS;
    }
    if (queue->copies < queue->repeats) {
        cursor->next = entry;
    } else {
        cursor->next = queue->count > 1 ? &queue->entry[index_of(queue, 1)] : NULL;
    }
}

int8_t cabc_tag_next_symbol(struct cabc_tag_cursor *cursor)
{
    if (cursor->bits == 0 && cursor->bytes == 0) {
        if (cursor->next == NULL) {
            return 0;
        }
        cursor->at = cursor->next->air;
        cursor->bytes = cursor->next->length;
        cursor->next = cursor->next->next;
    }
    if (cursor->bits == 0) {
        cursor->shift = (uint32_t)*cursor->at++ << 24;
        cursor->bits = 8;
        cursor->bytes--;
    }
    const bool one = cursor->shift >> 31 != 0;
    cursor->shift <<= 1;
    cursor->bits--;
    return one ? -1 : 1;
}

uint8_t cabc_tag_burst_end(struct cabc_tag_queue *queue, uint16_t symbols)
{
    const uint8_t header_blocks = CABC_TAG_HEADER_SYMBOLS / CABC_TAG_BLOCK_SYMBOLS;
    uint16_t left = symbols / CABC_TAG_BLOCK_SYMBOLS;
    uint8_t counted = 0;
    uint8_t finished = 0;
    while (left > header_blocks && queue->count > 0) {
        const uint8_t blocks = blocks_of(&queue->entry[queue->first]);
        const uint8_t room = (uint8_t)(blocks - (counted > queue->block ? counted : queue->block));
        left -= header_blocks;
        const uint8_t taken = left < room ? (uint8_t)left : room;
        left -= taken;
        counted += taken;
        queue->block += taken;
        if (queue->block < blocks) {
            break;
        }
        queue->block = 0;
        if (queue->copies++ == queue->repeats) {
            queue->first = index_of(queue, 1);
            queue->count--;
            queue->copies = 0;
            counted = 0;
            finished++;
        }
    }
    return finished;
}
