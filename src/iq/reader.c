/* Joins the files of a recording, one per antenna, and keeps to the part that was asked for. */
#include "iq/reader.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "base/same_file.h"
#include "iq/overrides.h"
#include "iq/track.h"
#include "receiver/waveforms.h"

#include <inttypes.h>
#include <string.h>

enum {
    PIECE = 8192 /* samples per antenna that wait to be interleaved or converted */
};

/* One of the files. Where there are several, each is read ahead, as pipes keep their own pace. */
struct strand {
    struct cabc_track track;
    char *ahead;
    struct cabc_iq_block block; /* what is left of that, from `taken` on */
    size_t taken;
};

struct cabc_iq_reader {
    struct cabc_arena arena;
    struct cabc_iq_info info;
    struct strand *strands;
    size_t strand_count;
    uint64_t limit; /* the most samples to hand out */
    uint64_t handed_out;
    void *unconverted;
    const struct cabc_sample_kernels *conversion;
    struct cabc_warnings warnings;
};

static const char *name_of(const struct strand *strand)
{
    return cabc_input_file_name(&strand->track.layout.file);
}

static enum cabc_status join(struct cabc_iq_reader *reader, const struct strand *strand,
                             struct cabc_error *error)
{
    const struct cabc_layout *layout = &strand->track.layout;
    struct cabc_iq_info *info = &reader->info;
    const enum cabc_sample_format format = cabc_encoding_format(layout->encoding);
    if (strand == reader->strands) {
        *info = (struct cabc_iq_info){.format = format, .can_rewind = true};
    }
    if (format != info->format ||
        (layout->rate_hz > 0 && info->rate_hz > 0 && layout->rate_hz != info->rate_hz)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: differs from %s in format or rate; several files are the antennas "
                         "of one recording",
                         name_of(strand), name_of(reader->strands));
    }
    info->channels += layout->channels;
    info->rate_hz = info->rate_hz > 0 ? info->rate_hz : layout->rate_hz;
    info->freq_hz = info->freq_hz > 0 ? info->freq_hz : layout->freq_hz;
    info->can_rewind = info->can_rewind && layout->file.is_regular;
    if (info->channels > CABC_MAX_ANTENNAS) {
        return CABC_FAIL(error, CABC_INVALID, "the files hold more than the limit of %d antennas",
                         CABC_MAX_ANTENNAS);
    }
    return CABC_OK;
}

static enum cabc_status open_strands(struct cabc_iq_reader *reader, const char *const *paths,
                                     const struct cabc_config *config, struct cabc_error *error)
{
    const bool given = cabc_config_given(config, "channels") || config->general.channels > 1;
    const size_t channels = given ? (size_t)config->general.channels : 0;
    if (channels % reader->strand_count != 0) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%zu files, one per antenna, do not make --channels %zu; leave it out",
                         reader->strand_count, channels);
    }
    enum cabc_status status = CABC_OK;
    for (size_t i = 0; i < reader->strand_count && status == CABC_OK; i++) {
        struct strand *strand = &reader->strands[i];
        status = cabc_layout_settle(&strand->track.layout, paths[i], config,
                                    channels / reader->strand_count, &reader->warnings, error);
        if (status == CABC_OK) {
            status = join(reader, strand, error);
        }
    }
    return status;
}

static enum cabc_status find_first_sample(struct cabc_iq_reader *reader,
                                          const struct cabc_config *config,
                                          struct cabc_error *error)
{
    struct cabc_waveform_timing timing = {.rate_hz = reader->info.rate_hz};
    enum cabc_status status = CABC_OK;
    if (config->input.skip_s > 0 && timing.rate_hz == 0) {
        status = cabc_waveform_of(config)->describe(config, &timing, error);
    }
    reader->info.first_sample =
        (uint64_t)config->input.start + (uint64_t)llround(config->input.skip_s * timing.rate_hz);
    return status;
}

static enum cabc_status measure(struct cabc_iq_reader *reader, struct cabc_error *error)
{
    struct cabc_iq_info *info = &reader->info;
    uint64_t shortest = UINT64_MAX;
    for (size_t i = 0; i < reader->strand_count; i++) {
        const struct strand *strand = &reader->strands[i];
        const uint64_t length = cabc_track_length(&strand->track);
        if (length == 0) {
            return CABC_FAIL(error, CABC_FAILED, "%s: holds no whole sample", name_of(strand));
        }
        if (length <= info->first_sample) {
            return CABC_FAIL(error, CABC_INVALID,
                             "%s: ends after %" PRIu64 " samples; lower --start or --skip",
                             name_of(strand), length);
        }
        shortest = CABC_MIN(shortest, length);
    }
    info->samples = CABC_MIN(shortest - info->first_sample, reader->limit);
    return CABC_OK;
}

static void go_to_start(struct cabc_iq_reader *reader)
{
    for (size_t i = 0; i < reader->strand_count; i++) {
        cabc_track_seek(&reader->strands[i].track, reader->info.first_sample);
        reader->strands[i].block = (struct cabc_iq_block){0};
    }
    reader->handed_out = 0;
}

static enum cabc_status prepare(struct cabc_iq_reader *reader, const char *const *paths,
                                const struct cabc_config *config, struct cabc_error *error)
{
    enum cabc_status status = open_strands(reader, paths, config, error);
    if (status == CABC_OK) {
        status = find_first_sample(reader, config, error);
    }
    if (status == CABC_OK && reader->info.can_rewind) {
        status = measure(reader, error);
    }
    if (status != CABC_OK) {
        return status;
    }
    const size_t piece_bytes = PIECE * cabc_sample_bytes(reader->info.format);
    reader->unconverted = cabc_arena_alloc(&reader->arena, reader->info.channels, piece_bytes);
    for (size_t i = 0; i < reader->strand_count; i++) {
        struct strand *strand = &reader->strands[i];
        strand->ahead =
            cabc_arena_alloc(&reader->arena, strand->track.layout.channels, piece_bytes);
    }
    go_to_start(reader);
    return reader->arena.failed ? CABC_OUT_OF_MEMORY(error) : CABC_OK;
}

struct cabc_iq_reader *cabc_iq_open(const char *const *paths, size_t path_count,
                                    const struct cabc_config *config, struct cabc_error *error)
{
    if (path_count == 0 || path_count > CABC_MAX_ANTENNAS) {
        cabc_error_set(error, CABC_INVALID, "name 1 to %d files, one per antenna",
                       CABC_MAX_ANTENNAS);
        return NULL;
    }
    struct cabc_arena arena = {0};
    struct cabc_iq_reader *reader = cabc_arena_alloc(&arena, 1, sizeof *reader);
    struct strand *strands = cabc_arena_alloc(&arena, path_count, sizeof *strands);
    if (reader == NULL || strands == NULL) {
        cabc_arena_free(&arena);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    reader->arena = arena;
    reader->strands = strands;
    reader->strand_count = path_count;
    reader->limit = config->input.length > 0 ? (uint64_t)config->input.length : UINT64_MAX;
    reader->conversion = CABC_SIMD_PICK(cabc_sample_kernels, cabc_simd_best());
    if (prepare(reader, paths, config, error) != CABC_OK) {
        cabc_iq_close(reader);
        return NULL;
    }
    return reader;
}

void cabc_iq_close(struct cabc_iq_reader *reader)
{
    if (reader == NULL) {
        return;
    }
    for (size_t i = 0; i < reader->strand_count; i++) {
        cabc_layout_close(&reader->strands[i].track.layout);
    }
    cabc_arena_free(&reader->arena);
}

const struct cabc_iq_info *cabc_iq_info(const struct cabc_iq_reader *reader)
{
    return &reader->info;
}

enum cabc_status cabc_iq_recall_settings(const struct cabc_iq_reader *reader,
                                         struct cabc_config *config, struct cabc_error *error)
{
    return cabc_layout_recall(&reader->strands[0].track.layout, config, error);
}

void cabc_iq_configure(const struct cabc_iq_reader *reader, struct cabc_config *config)
{
    config->general.rate_hz = reader->info.rate_hz;
    config->general.freq_hz = reader->info.freq_hz;
    config->general.channels = (int64_t)reader->info.channels;
}

/* Reads on in every strand that has run dry, and returns through `block` what all of them have. */
static enum cabc_status read_ahead(struct cabc_iq_reader *reader, size_t capacity,
                                   struct cabc_iq_block *block, struct cabc_error *error)
{
    const struct strand *finished = NULL;
    bool any_left = false;
    *block = (struct cabc_iq_block){.count = capacity};
    for (size_t i = 0; i < reader->strand_count; i++) {
        struct strand *strand = &reader->strands[i];
        if (strand->block.count == 0) {
            strand->taken = 0;
            const enum cabc_status status = cabc_track_read(
                &strand->track, strand->ahead, PIECE, &strand->block, &reader->warnings, error);
            if (status != CABC_OK) {
                return status;
            }
        }
        if (strand->block.gap) {
            block->gap = true;
            block->lost_known = strand->block.lost_known;
            block->lost = strand->block.lost;
            strand->block.gap = false;
        }
        block->count = CABC_MIN(block->count, strand->block.count);
        finished = strand->block.ended ? strand : finished;
        any_left = any_left || strand->block.count > 0;
    }
    block->ended = finished != NULL;
    if (finished != NULL && any_left) {
        cabc_warn(&reader->warnings, name_of(finished),
                  "is shorter than another antenna's file, whose rest was left out");
    }
    return CABC_OK;
}

static inline void scatter(const char *from, size_t width, size_t count, size_t stride, char *to)
{
    for (size_t i = 0; i < count; i++) {
        memcpy(to + i * stride, from + i * width, width);
    }
}

static void interleave(struct cabc_iq_reader *reader, size_t count, char *samples)
{
    const size_t bytes = cabc_sample_bytes(reader->info.format);
    const size_t stride = reader->info.channels * bytes;
    for (size_t i = 0; i < reader->strand_count; i++) {
        struct strand *strand = &reader->strands[i];
        const size_t width = strand->track.layout.channels * bytes;
        const char *from = strand->ahead + strand->taken * width;
        /* The usual widths, as constants, need no call per sample. */
        if (width == 4) {
            scatter(from, 4, count, stride, samples);
        } else if (width == 8) {
            scatter(from, 8, count, stride, samples);
        } else {
            scatter(from, width, count, stride, samples);
        }
        samples += width;
        strand->taken += count;
        strand->block.count -= count;
    }
}

enum cabc_status cabc_iq_read(struct cabc_iq_reader *reader, void *samples, size_t capacity,
                              struct cabc_iq_block *block, struct cabc_error *error)
{
    *block = (struct cabc_iq_block){.ended = reader->handed_out == reader->limit};
    if (block->ended) {
        return CABC_OK;
    }
    const size_t wanted = CABC_MIN(capacity, reader->limit - reader->handed_out);
    const enum cabc_status status = reader->strand_count > 1
                                        ? read_ahead(reader, wanted, block, error)
                                        : cabc_track_read(&reader->strands->track, samples, wanted,
                                                          block, &reader->warnings, error);
    if (status != CABC_OK) {
        block->count = 0;
        return status;
    }
    if (reader->strand_count > 1) {
        interleave(reader, block->count, samples);
    }
    reader->handed_out += block->count;
    if (block->ended && reader->handed_out == 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", name_of(reader->strands),
                         reader->info.first_sample > 0 ? "ended before --start or --skip"
                                                       : "the input is empty; no samples arrived");
    }
    return CABC_OK;
}

enum cabc_status cabc_iq_read_float(struct cabc_iq_reader *reader, float complex *samples,
                                    size_t capacity, struct cabc_iq_block *block,
                                    struct cabc_error *error)
{
    if (reader->info.format == CABC_CF32) {
        return cabc_iq_read(reader, samples, capacity, block, error);
    }
    const enum cabc_status status =
        cabc_iq_read(reader, reader->unconverted, CABC_MIN(capacity, PIECE), block, error);
    reader->conversion->to_float(reader->info.format, reader->unconverted,
                                 block->count * reader->info.channels, samples);
    return status;
}

enum cabc_status cabc_iq_rewind(struct cabc_iq_reader *reader, struct cabc_error *error)
{
    if (!reader->info.can_rewind) {
        return CABC_FAIL(error, CABC_INVALID, "%s: a pipe cannot be read twice; name a file",
                         name_of(reader->strands));
    }
    go_to_start(reader);
    return CABC_OK;
}

const char *cabc_iq_warning(const struct cabc_iq_reader *reader, size_t index)
{
    return index < reader->warnings.count ? reader->warnings.lines[index].message : NULL;
}

enum cabc_status cabc_iq_check_output(const struct cabc_iq_reader *reader, const char *output,
                                      struct cabc_error *error)
{
    for (size_t i = 0; i < reader->strand_count; i++) {
        const struct cabc_layout *layout = &reader->strands[i].track.layout;
        if (cabc_check_not_input(output, layout->file.path, error) != CABC_OK ||
            cabc_check_not_input(output, layout->metadata_path, error) != CABC_OK) {
            return CABC_INVALID;
        }
    }
    return CABC_OK;
}
