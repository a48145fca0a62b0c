#include "iq/track.h"

#include "base/numeric.h"

#include <string.h>

/* Of one sample of every channel, as stored. */
static size_t stored_bytes(const struct cabc_layout *layout)
{
    return 2 * layout->encoding.bytes * layout->channels;
}

static uint64_t offset_of(const struct cabc_layout *layout, uint64_t sample, uint64_t skipped_bytes)
{
    return layout->first_byte + skipped_bytes + sample * stored_bytes(layout);
}

uint64_t cabc_track_length(const struct cabc_track *track)
{
    const struct cabc_layout *layout = &track->layout;
    uint64_t length = (layout->end_byte - layout->first_byte) / stored_bytes(layout);
    for (size_t i = 0; i < layout->segment_count; i++) {
        const struct cabc_segment *segment = &layout->segments[i];
        const uint64_t start = offset_of(layout, segment->first_sample, segment->skipped_bytes);
        if (start > layout->end_byte) {
            return CABC_MIN(length, segment->first_sample);
        }
        length = segment->first_sample + (layout->end_byte - start) / stored_bytes(layout);
    }
    return length;
}

void cabc_track_seek(struct cabc_track *track, uint64_t sample)
{
    const struct cabc_layout *layout = &track->layout;
    track->position = sample;
    track->next_segment = 0;
    track->skipped_bytes = 0;
    track->partial_bytes = 0;
    while (track->next_segment < layout->segment_count &&
           layout->segments[track->next_segment].first_sample < sample) {
        track->skipped_bytes = layout->segments[track->next_segment++].skipped_bytes;
    }
}

/* Enters the segments that begin here, up to the first with a gap, and returns how many samples
 * follow before the next. */
static uint64_t enter_segments(struct cabc_track *track, struct cabc_iq_block *block)
{
    const struct cabc_layout *layout = &track->layout;
    for (; track->next_segment < layout->segment_count; track->next_segment++) {
        const struct cabc_segment *segment = &layout->segments[track->next_segment];
        if (segment->first_sample > track->position || block->gap) {
            return segment->first_sample - track->position;
        }
        track->skipped_bytes = segment->skipped_bytes;
        block->gap = segment->gap;
        block->lost_known = segment->lost_known;
        block->lost = segment->lost;
    }
    return UINT64_MAX;
}

enum cabc_status cabc_track_read(struct cabc_track *track, void *samples, size_t capacity,
                                 struct cabc_iq_block *block, struct cabc_warnings *warnings,
                                 struct cabc_error *error)
{
    struct cabc_layout *layout = &track->layout;
    const size_t size = stored_bytes(layout);
    const bool native = cabc_encoding_is_native(layout->encoding);
    *block = (struct cabc_iq_block){0};
    const uint64_t in_segment = enter_segments(track, block);
    const size_t room = native ? capacity : CABC_MIN(capacity, sizeof track->buffer / size);
    const size_t wanted = CABC_MIN(room, in_segment);
    if (wanted == 0) {
        return CABC_OK;
    }

    /* Samples that need no conversion go straight to the caller. */
    char *stored = native ? samples : track->buffer;
    const size_t partial = track->partial_bytes;
    const uint64_t offset = offset_of(layout, track->position, track->skipped_bytes) + partial;
    struct cabc_bytes_read arrived = {.ended = true};
    memmove(stored, track->buffer, partial);
    if (offset < layout->end_byte) {
        const size_t most = CABC_MIN(wanted * size - partial, layout->end_byte - offset);
        const enum cabc_status status =
            cabc_input_file_read(&layout->file, offset, stored + partial, most, &arrived, error);
        if (status != CABC_OK) {
            return status;
        }
    }
    block->count = (partial + arrived.count) / size;
    block->ended = arrived.ended;
    if (!native) {
        cabc_encoding_decode(layout->encoding, stored, block->count * layout->channels, samples);
    }
    track->position += block->count;
    track->partial_bytes = (partial + arrived.count) % size;
    memmove(track->buffer, stored + block->count * size, track->partial_bytes);
    if (block->ended && track->partial_bytes > 0) {
        cabc_warn(warnings, cabc_input_file_name(&layout->file),
                  "the last sample is truncated, and was left out");
    }
    return CABC_OK;
}
