/* libsndfile reads the format. The samples are found by wav_chunks.c, as libsndfile stops at the
 * first data chunk, and believes a length that a killed recorder never brought up to date. */
#include "iq/container/wav.h"

#include "base/numeric.h"
#include "iq/container/wav_chunks.h"

#include <sndfile.h>
#include <stdio.h>
#include <string.h>

enum {
    FILE_HEADER_BYTES = 12,
    MAX_CHUNKS = 1024, /* before the samples; recorders write five or so */
    /* libsndfile wants to see something after the header. */
    PRETENDED_SAMPLE_BYTES = 1024,
};

struct wav {
    struct cabc_input_file *file;
    bool big_endian;
    uint64_t data_start;
    uint64_t data_bytes; /* as declared */
    sf_count_t position; /* libsndfile's */
};

bool cabc_is_wav(const struct cabc_head *head)
{
    const unsigned char *header = head->bytes;
    return (memcmp(header, "RIFF", 4) == 0 || memcmp(header, "RIFX", 4) == 0 ||
            memcmp(header, "RF64", 4) == 0) &&
           memcmp(header + 8, "WAVE", 4) == 0;
}

static bool peek(const struct wav *wav, uint64_t offset, void *bytes, size_t count)
{
    return cabc_input_file_peek(wav->file, offset, bytes, count) == count;
}

static bool read_chunk(const struct wav *wav, uint64_t offset, struct cabc_wav_chunk *chunk)
{
    if (!peek(wav, offset, chunk, CABC_WAV_CHUNK_BYTES)) {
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
    struct cabc_wav_chunk chunk;
    char id[4];
    wav->big_endian = peek(wav, 0, id, sizeof id) && memcmp(id, "RIFX", 4) == 0;

    uint64_t long_sizes[2] = {0}; /* RF64's: of the file, and of the samples */
    uint64_t offset = FILE_HEADER_BYTES;
    for (size_t i = 0; i < MAX_CHUNKS && read_chunk(wav, offset, &chunk); i++) {
        offset += CABC_WAV_CHUNK_BYTES;
        if (memcmp(chunk.id, "data", 4) == 0) {
            wav->data_start = offset;
            wav->data_bytes = chunk.size == UINT32_MAX ? long_sizes[1] : chunk.size;
            return true;
        }
        if (memcmp(chunk.id, "ds64", 4) == 0) {
            peek(wav, offset, long_sizes, sizeof long_sizes);
        }
        offset = padded(offset + chunk.size);
    }
    return false;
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
    if (real > 0 && !peek(wav, (uint64_t)wav->position, bytes, (size_t)real)) {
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

enum cabc_status cabc_wav_open(struct cabc_layout *layout, struct cabc_error *error)
{
    const char *name = layout->file.name;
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
    layout->is_described = true;
    return cabc_wav_find_samples(layout, wav.data_start, wav.data_bytes, wav.big_endian, error);
}
