#include "core/queue.h"

enum {
    HEADER_BYTES = CABC_TAG_HEADER_SYMBOLS / 8,
    HEADER_BLOCKS = CABC_TAG_HEADER_SYMBOLS / CABC_TAG_BLOCK_SYMBOLS,
};

void cabc_tag_queue_reset(struct cabc_tag_queue *queue, uint8_t repeats)
{
    queue->repeats = repeats;
    queue->count = 0;
    queue->repeats_left = repeats;
    queue->block = 0;
    queue->vacancy = 0;
    queue->chained = true;
    queue->last = NULL;
}

struct cabc_tag_entry *cabc_tag_queue_vacancy(struct cabc_tag_queue *queue)
{
    return &queue->entry[queue->vacancy];
}

void cabc_tag_entry_fill(struct cabc_tag_entry *entry, uint8_t id, uint16_t seq,
                         const struct cabc_tag_payload *payload)
{
    uint8_t message[CABC_TAG_MAX_MESSAGE_BYTES];
    const uint8_t size = cabc_tag_pack(id, seq, payload, message);
    const uint8_t bytes = cabc_tag_size_bytes(size);
    entry->successor = NULL;
    entry->place = (uint16_t)(seq % 2 * CABC_TAG_PARITY_STEP + cabc_tag_size_place(size));
    entry->blocks = (uint8_t)(16 * bytes / CABC_TAG_BLOCK_SYMBOLS);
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
    if (queue->chained && queue->count > 0) {
        queue->last->successor = entry;
        if (queue->repeats == 0) {
            queue->last->next = entry;
        }
    }
    queue->last = entry;
    queue->vacancy = (uint8_t)(queue->vacancy + 1) % CABC_TAG_QUEUE_DEPTH;
    queue->count++;
}

const struct cabc_tag_entry *cabc_tag_queue_first(const struct cabc_tag_queue *queue)
{
    return &queue->entry[(uint8_t)(queue->vacancy - queue->count) % CABC_TAG_QUEUE_DEPTH];
}

void cabc_tag_burst_begin(const struct cabc_tag_queue *queue, struct cabc_tag_cursor *cursor)
{
    const struct cabc_tag_entry *entry = cabc_tag_queue_first(queue);
    const uint8_t whole_byte = (uint8_t)(HEADER_BYTES + (uint8_t)(queue->block + 1) / 2);
    cursor->shift = (uint32_t)cabc_tag_header_word(entry->place + queue->block) << 16;
    cursor->bits = CABC_TAG_HEADER_SYMBOLS;
    cursor->at = entry->air + whole_byte;
    cursor->bytes = (uint8_t)(entry->length - whole_byte);
    if (queue->block % 2 != 0) {
        cursor->shift |= (uint16_t)((uint16_t)(uint8_t)(cursor->at[-1] << 4) << 8);
        cursor->bits += CABC_TAG_BLOCK_SYMBOLS;
    }
    cursor->next = queue->repeats_left > 0 ? entry : entry->successor;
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
    int32_t sent = symbols / CABC_TAG_BLOCK_SYMBOLS - HEADER_BLOCKS; /* blocks not yet counted */
    uint8_t finished = 0;
    for (const struct cabc_tag_entry *entry = cabc_tag_queue_first(queue);
         entry != NULL && sent > 0; entry = entry->successor) {
        if (queue->block + sent < entry->blocks) {
            queue->block = (uint8_t)(queue->block + sent);
            break;
        }
        sent -= entry->blocks - queue->block + HEADER_BLOCKS;
        if (queue->repeats_left > 0) {
            /* The next copy counts only up to the block at which this burst began. */
            queue->repeats_left--;
            queue->block = (uint8_t)(sent < 0 ? 0 : sent < queue->block ? sent : queue->block);
            break;
        }
        queue->repeats_left = queue->repeats;
        queue->block = 0;
        queue->count--;
        finished++;
    }
    return finished;
}
