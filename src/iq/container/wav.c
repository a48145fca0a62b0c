/* libsndfile reads the header. Where the samples end is settled here, as it believes a length that
 * a killed recorder never brought up to date, or that wrapped at 4 GiB. */
#include "iq/container/wav.h"

#include "base/numeric.h"

#include <sndfile.h>
#include <stdio.h>
#include <string.h>

enum {
    FILE_HEADER_BYTES = 12,
    CHUNK_HEADER_BYTES = 8,
    MAX_CHUNKS = 1024, /* before the samples; recorders write five or so */
    /* libsndfile wants to see something after the header. */
    PRETENDED_SAMPLE_BYTES = 1024,
};

struct chunk {
    char id[4];
    uint32_t size;
};

struct wav {
    struct cabc_input_file *file;
    bool big_endian;
    uint64_t riff_end;
    uint64_t data_start;
    uint64_t data_bytes; /* as declared */
    sf_count_t position; /* libsndfile's */
};

bool cabc_is_wav(struct cabc_input_file *file)
{
    char header[FILE_HEADER_BYTES];
    return cabc_input_file_peek(file, 0, header, sizeof header) &&
           (memcmp(header, "RIFF", 4) == 0 || memcmp(header, "RIFX", 4) == 0 ||
            memcmp(header, "RF64", 4) == 0) &&
           memcmp(header + 8, "WAVE", 4) == 0;
}

static bool read_chunk(const struct wav *wav, uint64_t offset, struct chunk *chunk)
{
    if (!cabc_input_file_peek(wav->file, offset, chunk, CHUNK_HEADER_BYTES)) {
        return false;
    }
    chunk->size = wav->big_endian ? __builtin_bswap32(chunk->size) : chunk->size;
    return true;
}

static uint64_t padded(uint64_t offset)
{
    return offset + offset % 2;
}

static bool find_data(struct wav *wav)
{
    struct chunk chunk;
    char id[4];
    wav->big_endian =
        cabc_input_file_peek(wav->file, 0, id, sizeof id) && memcmp(id, "RIFX", 4) == 0;
    wav->riff_end = read_chunk(wav, 0, &chunk) ? CHUNK_HEADER_BYTES + (uint64_t)chunk.size : 0;

    uint64_t long_sizes[2] = {0}; /* RF64's: of the file, and of the samples */
    uint64_t offset = FILE_HEADER_BYTES;
    for (size_t i = 0; i < MAX_CHUNKS && read_chunk(wav, offset, &chunk); i++) {
        offset += CHUNK_HEADER_BYTES;
        if (memcmp(chunk.id, "data", 4) == 0) {
            wav->data_start = offset;
            wav->data_bytes = chunk.size == UINT32_MAX ? long_sizes[1] : chunk.size;
            return true;
        }
        if (memcmp(chunk.id, "ds64", 4) == 0 &&
            cabc_input_file_peek(wav->file, offset, long_sizes, sizeof long_sizes)) {
            wav->riff_end = CHUNK_HEADER_BYTES + long_sizes[0];
        }
        offset = padded(offset + chunk.size);
    }
    return false;
}

static bool chunk_begins_at(const struct wav *wav, uint64_t offset)
{
    struct chunk chunk;
    if (!read_chunk(wav, offset, &chunk)) {
        return false;
    }
    for (size_t i = 0; i < sizeof chunk.id; i++) {
        if (chunk.id[i] < ' ' || chunk.id[i] > 'z') {
            return false;
        }
    }
    return offset + CHUNK_HEADER_BYTES + chunk.size <= wav->file->size;
}

/* The declared end holds if the file ends there too, or goes on with a chunk. */
static uint64_t find_end(const struct wav *wav, struct cabc_warnings *warnings)
{
    const struct cabc_input_file *file = wav->file;
    const uint64_t declared = wav->data_start + CABC_MIN(wav->data_bytes, (uint64_t)INT64_MAX);
    if (!file->is_regular) {
        return wav->data_bytes > 0 && wav->riff_end > padded(declared) ? declared : UINT64_MAX;
    }
    if (declared == file->size || padded(declared) == file->size ||
        chunk_begins_at(wav, padded(declared))) {
        return declared;
    }
    cabc_warn(warnings, cabc_input_file_name(file),
              "the length in the WAV header is not the file's; reading to the end of the file");
    return file->size;
}

static sf_count_t header_length(void *user)
{
    const struct wav *wav = user;
    return (sf_count_t)wav->data_start + PRETENDED_SAMPLE_BYTES;
}

static sf_count_t header_tell(void *user)
{
    const struct wav *wav = user;
    return wav->position;
}

static sf_count_t header_seek(sf_count_t offset, int whence, void *user)
{
    struct wav *wav = user;
    const sf_count_t length = header_length(wav);
    const sf_count_t from = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? wav->position : length;
    wav->position = CABC_CLAMP(offset, -from, length - from) + from;
    return wav->position;
}

static sf_count_t header_read(void *bytes, sf_count_t wanted, void *user)
{
    struct wav *wav = user;
    const sf_count_t count = CABC_CLAMP(wanted, 0, header_length(wav) - wav->position);
    const sf_count_t real = CABC_CLAMP((sf_count_t)wav->data_start - wav->position, 0, count);
    memset(bytes, 0, (size_t)count);
    if (real > 0 &&
        !cabc_input_file_peek(wav->file, (uint64_t)wav->position, bytes, (size_t)real)) {
        return 0;
    }
    wav->position += count;
    return count;
}

static struct cabc_encoding encoding_of(int format, bool big_endian)
{
    switch (format & SF_FORMAT_SUBMASK) {
    case SF_FORMAT_PCM_U8:
        return (struct cabc_encoding){CABC_UNSIGNED, 1, false};
    case SF_FORMAT_PCM_16:
        return (struct cabc_encoding){CABC_SIGNED, 2, big_endian};
    case SF_FORMAT_PCM_24:
        return (struct cabc_encoding){CABC_SIGNED, 3, big_endian};
    case SF_FORMAT_PCM_32:
        return (struct cabc_encoding){CABC_SIGNED, 4, big_endian};
    case SF_FORMAT_FLOAT:
        return (struct cabc_encoding){CABC_FLOAT, 4, big_endian};
    case SF_FORMAT_DOUBLE:
        return (struct cabc_encoding){CABC_FLOAT, 8, big_endian};
    default:
        return (struct cabc_encoding){0};
    }
}

enum cabc_status cabc_wav_read_layout(struct cabc_layout *layout, struct cabc_warnings *warnings,
                                      struct cabc_error *error)
{
    const char *name = cabc_input_file_name(&layout->file);
    struct wav wav = {.file = &layout->file};
    if (!find_data(&wav)) {
        return CABC_FAIL(error, CABC_FAILED, "%s: damaged WAV file: it has no data chunk", name);
    }
    SF_VIRTUAL_IO header = {header_length, header_seek, header_read, NULL, header_tell};
    SF_INFO info = {0};
    SNDFILE *sound = sf_open_virtual(&header, SFM_READ, &info, &wav);
    if (sound == NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: damaged WAV file: %s", name, sf_strerror(NULL));
    }
    sf_close(sound);

    layout->encoding = encoding_of(info.format, wav.big_endian);
    if (layout->encoding.bytes == 0 || info.channels % 2 != 0) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: holds %s audio, not IQ; record baseband, as stereo PCM or float",
                         name, layout->encoding.bytes == 0 ? "compressed" : "mono or unpaired");
    }
    layout->channels = (size_t)info.channels / 2;
    layout->rate_hz = info.samplerate;
    layout->first_byte = wav.data_start;
    layout->end_byte = find_end(&wav, warnings);
    return CABC_OK;
}
