#include "iq/track.h"

#include "base/numeric.h"
#include "iq/container/containers.h"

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

size_t cabc_track_read_stored(struct cabc_track *track, uint64_t first, uint64_t count,
                              uint64_t offset, void *bytes, size_t capacity)
{
    struct cabc_layout *layout = &track->layout;
    const uint64_t start = offset_of(layout, first, 0) + offset;
    const uint64_t end = count < UINT64_MAX
                             ? CABC_MIN(offset_of(layout, first + count, 0), layout->end_byte)
                             : layout->end_byte;
    size_t filled = 0;
    cabc_input_file_fill(&layout->file, start, bytes,
                         CABC_MIN(capacity, end - CABC_MIN(start, end)), &filled, NULL);
    return filled;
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

/* Copies every `from_step`th value to every `to_step`th place. */
static inline void copy_values(const char *from, size_t from_step, size_t bytes, size_t count,
                               char *to, size_t to_step)
{
    for (size_t i = 0; i < count; i++) {
        memcpy(to + i * to_step * bytes, from + i * from_step * bytes, bytes);
    }
}

/* Gathers up to `wanted` samples from all planes, in the usual order. */
static enum cabc_status read_planes(struct cabc_track *track, char *stored, size_t wanted,
                                    struct cabc_bytes_read *arrived, struct cabc_error *error)
{
    struct cabc_layout *layout = &track->layout;
    const size_t bytes = layout->encoding.bytes;
    const size_t values = 2 * layout->channels;
    const size_t in_plane = values / layout->planes.count;
    const uint64_t length = cabc_track_length(track);
    size_t count = CABC_MIN(wanted, length - CABC_MIN(track->position, length));
    for (size_t plane = 0; plane < layout->planes.count; plane++) {
        const size_t width = in_plane * bytes;
        size_t filled = 0;
        if (cabc_input_file_fill(&layout->file,
                                 layout->first_byte + (plane * length + track->position) * width,
                                 track->plane, count * width, &filled, error) != CABC_OK) {
            return CABC_FAILED;
        }
        count = filled / width;
        for (size_t i = 0; i < in_plane; i++) {
            const char *from = track->plane + i * bytes;
            char *to = stored + layout->planes.place[plane * in_plane + i] * bytes;
            /* The usual widths, as constants, need no call per value. */
            if (bytes == 4) {
                copy_values(from, in_plane, 4, count, to, values);
            } else if (bytes == 8) {
                copy_values(from, in_plane, 8, count, to, values);
            } else {
                copy_values(from, in_plane, bytes, count, to, values);
            }
        }
    }
    *arrived = (struct cabc_bytes_read){count * values * bytes, count == 0};
    return CABC_OK;
}

/* Reads the bytes that complete up to `wanted` samples. */
static enum cabc_status read_interleaved(struct cabc_track *track, char *stored, size_t wanted,
                                         struct cabc_bytes_read *arrived, struct cabc_error *error)
{
    struct cabc_layout *layout = &track->layout;
    const size_t partial = track->partial_bytes;
    const uint64_t offset = offset_of(layout, track->position, track->skipped_bytes) + partial;
    *arrived = (struct cabc_bytes_read){.ended = true};
    memmove(stored, track->buffer, partial);
    if (offset >= layout->end_byte) {
        return CABC_OK;
    }
    const size_t most =
        CABC_MIN(wanted * stored_bytes(layout) - partial, layout->end_byte - offset);
    const enum cabc_status status =
        cabc_input_file_read(&layout->file, offset, stored + partial, most, arrived, error);
    if (status == CABC_OK && arrived->ended && layout->end_byte != CABC_UNKNOWN_SIZE) {
        cabc_warn_cut_short(&layout->file);
    }
    return status;
}

static void convert(const struct cabc_layout *layout, const char *stored, size_t count,
                    float complex *samples)
{
    cabc_encoding_decode(layout->encoding, stored, count, samples);
    for (size_t i = 0; i < count && layout->unused_bits > 0; i++) {
        samples[i] *= (float)(1U << layout->unused_bits);
    }
}

enum cabc_status cabc_track_read(struct cabc_track *track, void *samples, size_t capacity,
                                 struct cabc_iq_block *block, struct cabc_error *error)
{
    struct cabc_layout *layout = &track->layout;
    *block = (struct cabc_iq_block){0};
    if (layout->awaits_head) {
        return cabc_layout_check_head(layout, error);
    }
    const size_t size = stored_bytes(layout);
    const bool native = cabc_encoding_is_native(layout->encoding);
    const bool planar = layout->planes.count > 0;
    const uint64_t in_segment = enter_segments(track, block);
    const size_t room =
        native && !planar ? capacity : CABC_MIN(capacity, sizeof track->buffer / size);
    const size_t wanted = CABC_MIN(room, in_segment);
    if (wanted == 0) {
        return CABC_OK;
    }

    /* Samples that need no conversion go straight to the caller. */
    char *stored = native ? samples : track->buffer;
    struct cabc_bytes_read arrived;
    if ((planar ? read_planes : read_interleaved)(track, stored, wanted, &arrived, error) !=
        CABC_OK) {
        return CABC_FAILED;
    }
    block->count = (track->partial_bytes + arrived.count) / size;
    block->ended = arrived.ended;
    if (!native) {
        convert(layout, stored, block->count * layout->channels, samples);
    }
    track->position += block->count;
    track->partial_bytes = (track->partial_bytes + arrived.count) % size;
    memmove(track->buffer, stored + block->count * size, track->partial_bytes);
    if (block->ended && track->partial_bytes > 0) {
        cabc_warn(layout->file.warnings, "%s: the last sample is truncated, and was left out",
                  layout->file.name);
    }
    return CABC_OK;
}
