/* Tells the containers apart: SigMF by its names, WAV and archives by their first bytes. */
#include "iq/file/layout.h"

#include "base/numeric.h"
#include "iq/container/sigmf_files.h"
#include "iq/container/tar.h"
#include "iq/container/wav.h"
#include "iq/file/file_name.h"

#include <stdlib.h>
#include <string.h>

void cabc_warn(struct cabc_warnings *warnings, const char *name, const char *text)
{
    struct cabc_error line;
    cabc_error_set(&line, CABC_OK, "%s: %s", name, text);
    for (size_t i = 0; i < warnings->count; i++) {
        if (strcmp(warnings->lines[i].message, line.message) == 0) {
            return;
        }
    }
    if (warnings->count < CABC_MAX_WARNINGS) {
        warnings->lines[warnings->count++] = line;
    }
}

/* Samples can begin with any bytes, so the name has to agree. */
static enum cabc_status refuse_packed(struct cabc_input_file *file, struct cabc_error *error)
{
    static const struct {
        const char *suffix;
        const char *remedy;
    } packings[] = {
        {".gz", "compressed; unpack it with gunzip, or pipe it in from zcat"},
        {".tgz", "compressed; unpack it with tar"},
        {".xz", "compressed; unpack it with unxz, or pipe it in from xzcat"},
        {".bz2", "compressed; unpack it with bunzip2, or pipe it in from bzcat"},
        {".zst", "compressed; unpack it with unzstd, or pipe it in from zstdcat"},
        {".zip", "compressed; unpack it with unzip"},
        {".sigmf-collection", "a SigMF collection; name its recordings, one per antenna"},
    };
    for (size_t i = 0; i < CABC_COUNT_OF(packings); i++) {
        if (cabc_has_suffix(file->path, packings[i].suffix)) {
            return CABC_FAIL(error, CABC_FAILED, "%s: %s", file->path, packings[i].remedy);
        }
    }
    return CABC_OK;
}

static enum cabc_status read_container(struct cabc_layout *layout, bool format_given,
                                       struct cabc_warnings *warnings, struct cabc_error *error)
{
    struct cabc_input_file *file = &layout->file;
    const struct cabc_name_facts facts = cabc_name_facts(file->path);
    layout->encoding = facts.encoding;
    layout->rate_hz = facts.rate_hz;
    layout->freq_hz = facts.freq_hz;
    layout->end_byte = file->is_regular ? file->size : UINT64_MAX;

    if (!file->is_regular && (format_given || facts.encoding.bytes > 0)) {
        return CABC_OK;
    }
    if (cabc_is_wav(file)) {
        return cabc_wav_read_layout(layout, warnings, error);
    }
    if (cabc_is_tar(file)) {
        return file->is_regular
                   ? cabc_sigmf_open_archive(layout, warnings, error)
                   : CABC_FAIL(error, CABC_FAILED,
                               "%s: an archive cannot come through a pipe; name the file",
                               cabc_input_file_name(file));
    }
    if (!file->is_regular && file->position == 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: no samples arrived", cabc_input_file_name(file));
    }
    const bool is_wav = cabc_has_suffix(file->path, ".wav");
    if (!format_given && (is_wav || cabc_has_suffix(file->path, ".sigmf"))) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: lacks the header of a %s; if it holds raw samples, pass --format",
                         file->path, is_wav ? "WAV file" : "SigMF archive");
    }
    return refuse_packed(file, error);
}

enum cabc_status cabc_layout_open(struct cabc_layout *layout, const char *path, bool format_given,
                                  struct cabc_warnings *warnings, struct cabc_error *error)
{
    char found[PATH_MAX];
    if (cabc_sigmf_find_metadata(path, found)) {
        return cabc_sigmf_open(layout, found, error);
    }
    const enum cabc_status status = cabc_input_file_open(
        &layout->file, cabc_sigmf_find_archive(path, found) ? found : path, error);
    return status == CABC_OK ? read_container(layout, format_given, warnings, error) : status;
}

void cabc_layout_close(struct cabc_layout *layout)
{
    cabc_input_file_close(&layout->file);
    free(layout->segments);
    layout->segments = NULL;
}
