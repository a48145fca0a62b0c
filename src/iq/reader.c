/* Joins the files of a recording, one per antenna, and keeps to the part that was asked for. */
#include "iq/reader.h"

#include "base/arena.h"
#include "base/numeric.h"
#include "base/same_file.h"
#include "iq/container/containers.h"
#include "iq/level.h"
#include "iq/overrides.h"
#include "iq/track.h"
#include "receiver/waveforms.h"

#include <inttypes.h>
#include <string.h>

enum {
    PIECE = 8192 /* samples per antenna that wait to be interleaved or converted */
};

/* One of the files. Where there are several, each is read ahead, as pipes keep their own pace. */
struct antenna_file {
    struct cabc_track track;
    char *ahead;
    struct cabc_iq_block block; /* what is left of that, from `taken` on */
    size_t taken;
};

struct cabc_iq_reader {
    struct cabc_arena arena;
    struct cabc_iq_info info;
    struct antenna_file *files;
    size_t file_count;
    uint64_t skipped; /* samples before the first to hand out */
    uint64_t limit;   /* the most samples to hand out */
    uint64_t handed_out;
    void *unconverted;
    const struct cabc_sample_kernels *conversion;
    struct cabc_warnings warnings;
};

static const char *name_of(const struct antenna_file *file)
{
    return file->track.layout.file.name;
}

static enum cabc_status join(struct cabc_iq_reader *reader, const struct antenna_file *file,
                             struct cabc_error *error)
{
    const struct cabc_layout *layout = &file->track.layout;
    struct cabc_iq_info *info = &reader->info;
    const enum cabc_sample_format format = cabc_encoding_format(layout->encoding);
    if (file == reader->files) {
        *info = (struct cabc_iq_info){.format = format, .can_rewind = true, .is_seekable = true};
    }
    if (format != info->format ||
        (layout->rate_hz > 0 && info->rate_hz > 0 && layout->rate_hz != info->rate_hz)) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%s: differs from %s in format or rate; several files are the antennas "
                         "of one recording",
                         name_of(file), name_of(reader->files));
    }
    info->channels += layout->channels;
    info->rate_hz = info->rate_hz > 0 ? info->rate_hz : layout->rate_hz;
    info->freq_hz = info->freq_hz > 0 ? info->freq_hz : layout->freq_hz;
    info->can_rewind = info->can_rewind && layout->file.can_rewind;
    info->is_seekable = info->is_seekable && layout->file.is_seekable;
    if (info->channels > CABC_MAX_ANTENNAS) {
        return CABC_FAIL(error, CABC_INVALID, "the files hold more than the limit of %d antennas",
                         CABC_MAX_ANTENNAS);
    }
    return CABC_OK;
}

static enum cabc_status open_files(struct cabc_iq_reader *reader, const char *const *paths,
                                   const struct cabc_config *config, struct cabc_error *error)
{
    const bool given = cabc_config_given(config, "channels") || config->general.channels > 1;
    const size_t channels = given ? (size_t)config->general.channels : 0;
    if (channels % reader->file_count != 0) {
        return CABC_FAIL(error, CABC_INVALID,
                         "%zu files, one per antenna, do not make --channels %zu; leave it out",
                         reader->file_count, channels);
    }
    enum cabc_status status = CABC_OK;
    for (size_t i = 0; i < reader->file_count && status == CABC_OK; i++) {
        struct antenna_file *file = &reader->files[i];
        status = cabc_layout_settle(&file->track.layout, paths[i], config,
                                    channels / reader->file_count, &reader->warnings, error);
        if (status == CABC_OK) {
            status = join(reader, file, error);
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
    /* --start counts as `sample` does. */
    const uint64_t number = reader->files[0].track.layout.first_number;
    reader->skipped = CABC_MAX((uint64_t)config->input.start, number) - number +
                      (uint64_t)llround(config->input.skip_s * timing.rate_hz);
    reader->info.first_sample = number + reader->skipped;
    return status;
}

static enum cabc_status measure(struct cabc_iq_reader *reader, struct cabc_error *error)
{
    struct cabc_iq_info *info = &reader->info;
    uint64_t shortest = UINT64_MAX;
    for (size_t i = 0; i < reader->file_count; i++) {
        const struct antenna_file *file = &reader->files[i];
        if (!file->track.layout.file.can_rewind ||
            file->track.layout.end_byte == CABC_UNKNOWN_SIZE) {
            return CABC_OK;
        }
        const uint64_t length = cabc_track_length(&file->track);
        if (length == 0) {
            return CABC_FAIL(error, CABC_FAILED, "%s: holds no whole sample", name_of(file));
        }
        if (length <= reader->skipped) {
            return CABC_FAIL(error, CABC_INVALID,
                             "%s: ends after %" PRIu64 " samples; lower --start or --skip",
                             name_of(file), file->track.layout.first_number + length);
        }
        shortest = CABC_MIN(shortest, length);
    }
    info->samples = CABC_MIN(shortest - reader->skipped, reader->limit);
    return CABC_OK;
}

static void describe_storage(struct cabc_iq_reader *reader, const struct cabc_config *config)
{
    struct cabc_iq_info *info = &reader->info;
    struct cabc_layout *layout = &reader->files[0].track.layout;
    const bool has_headers =
        layout->segment_count > 0 && layout->segments[layout->segment_count - 1].skipped_bytes > 0;
    if (reader->file_count == 1 && layout->planes.count == 0 && !has_headers) {
        info->stored = layout->encoding;
        info->states_format = layout->encoding_is_binding;
    }
    if (layout->end_byte != CABC_UNKNOWN_SIZE) {
        info->spare_bytes = (layout->end_byte - layout->first_byte) % (2 * layout->encoding.bytes);
    }
    info->gain_db = cabc_config_given(config, "input.gain_db") ? 0 : cabc_level_gain_db(layout);
    if (info->gain_db != 0) {
        cabc_warn(&reader->warnings, "%s: the samples are very %s, and were scaled by %.0f dB",
                  layout->file.name, info->gain_db > 0 ? "small" : "large", info->gain_db);
    }
}

static void go_to_start(struct cabc_iq_reader *reader)
{
    for (size_t i = 0; i < reader->file_count; i++) {
        cabc_track_seek(&reader->files[i].track, reader->skipped);
        reader->files[i].block = (struct cabc_iq_block){0};
    }
    reader->handed_out = 0;
}

static enum cabc_status prepare(struct cabc_iq_reader *reader, const char *const *paths,
                                const struct cabc_config *config, struct cabc_error *error)
{
    enum cabc_status status = open_files(reader, paths, config, error);
    if (status == CABC_OK) {
        status = find_first_sample(reader, config, error);
    }
    if (status == CABC_OK) {
        status = measure(reader, error);
    }
    if (status != CABC_OK) {
        return status;
    }
    describe_storage(reader, config);
    const size_t piece_bytes = PIECE * cabc_sample_bytes(reader->info.format);
    reader->unconverted = cabc_arena_alloc(&reader->arena, reader->info.channels, piece_bytes);
    for (size_t i = 0; i < reader->file_count; i++) {
        struct antenna_file *file = &reader->files[i];
        file->ahead = cabc_arena_alloc(&reader->arena, file->track.layout.channels, piece_bytes);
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
    struct antenna_file *files = cabc_arena_alloc(&arena, path_count, sizeof *files);
    if (reader == NULL || files == NULL) {
        cabc_arena_free(&arena);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    reader->arena = arena;
    reader->files = files;
    reader->file_count = path_count;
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
    for (size_t i = 0; i < reader->file_count; i++) {
        cabc_layout_close(&reader->files[i].track.layout);
    }
    cabc_arena_free(&reader->arena);
}

const struct cabc_iq_info *cabc_iq_info(const struct cabc_iq_reader *reader)
{
    return &reader->info;
}

enum cabc_status cabc_iq_recall_settings(const struct cabc_iq_reader *reader,
                                         bool (*is_wanted)(const char *key),
                                         struct cabc_config *config, struct cabc_error *error)
{
    return cabc_layout_recall(&reader->files[0].track.layout, is_wanted, config, error);
}

void cabc_iq_configure(const struct cabc_iq_reader *reader, struct cabc_config *config)
{
    config->general.rate_hz = reader->info.rate_hz;
    config->general.freq_hz = reader->info.freq_hz;
    config->general.channels = (int64_t)reader->info.channels;
    config->input.gain_db += reader->info.gain_db;
}

/* Reads on in every file that has run dry, and returns through `block` what all of them have. */
static enum cabc_status read_ahead(struct cabc_iq_reader *reader, size_t capacity,
                                   struct cabc_iq_block *block, struct cabc_error *error)
{
    const struct antenna_file *finished = NULL;
    bool any_left = false;
    *block = (struct cabc_iq_block){.count = capacity};
    for (size_t i = 0; i < reader->file_count; i++) {
        struct antenna_file *file = &reader->files[i];
        if (file->block.count == 0) {
            file->taken = 0;
            const enum cabc_status status =
                cabc_track_read(&file->track, file->ahead, PIECE, &file->block, error);
            if (status != CABC_OK) {
                return status;
            }
        }
        if (file->block.gap) {
            block->gap = true;
            block->lost_known = file->block.lost_known;
            block->lost = file->block.lost;
            file->block.gap = false;
        }
        block->count = CABC_MIN(block->count, file->block.count);
        finished = file->block.ended ? file : finished;
        any_left = any_left || file->block.count > 0;
    }
    block->ended = finished != NULL;
    if (finished != NULL && any_left) {
        cabc_warn(&reader->warnings,
                  "%s: is shorter than another antenna's file, whose rest was left out",
                  name_of(finished));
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
    for (size_t i = 0; i < reader->file_count; i++) {
        struct antenna_file *file = &reader->files[i];
        const size_t width = file->track.layout.channels * bytes;
        const char *from = file->ahead + file->taken * width;
        /* The usual widths, as constants, need no call per sample. */
        if (width == 4) {
            scatter(from, 4, count, stride, samples);
        } else if (width == 8) {
            scatter(from, 8, count, stride, samples);
        } else {
            scatter(from, width, count, stride, samples);
        }
        samples += width;
        file->taken += count;
        file->block.count -= count;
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
    const enum cabc_status status =
        reader->file_count > 1
            ? read_ahead(reader, wanted, block, error)
            : cabc_track_read(&reader->files->track, samples, wanted, block, error);
    if (status != CABC_OK) {
        block->count = 0;
        return status;
    }
    if (reader->file_count > 1) {
        interleave(reader, block->count, samples);
    }
    reader->handed_out += block->count;
    if (block->ended && reader->handed_out == 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s", name_of(reader->files),
                         reader->skipped > 0 ? "ended before --start or --skip"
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

size_t cabc_iq_read_stored(struct cabc_iq_reader *reader, uint64_t offset, void *bytes,
                           size_t capacity)
{
    return cabc_track_read_stored(&reader->files[0].track, reader->skipped, reader->limit, offset,
                                  bytes, capacity);
}

enum cabc_status cabc_iq_rewind(struct cabc_iq_reader *reader, struct cabc_error *error)
{
    if (!reader->info.can_rewind) {
        return CABC_FAIL(error, CABC_INVALID, "%s: a pipe cannot be read twice; name a file",
                         name_of(reader->files));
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
    for (size_t i = 0; i < reader->file_count; i++) {
        const struct cabc_layout *layout = &reader->files[i].track.layout;
        if (cabc_check_not_input(output, layout->data_path, error) != CABC_OK ||
            cabc_check_not_input(output, layout->metadata_path, error) != CABC_OK) {
            return CABC_INVALID;
        }
    }
    return CABC_OK;
}
