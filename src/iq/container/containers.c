/* SigMF goes by its names, and every other format by its first bytes, in one table. Compression and
 * archives are layers: what they hold is looked up in the table again. */
#include "iq/container/containers.h"

#include "base/numeric.h"
#include "iq/container/archive.h"
#include "iq/container/csv.h"
#include "iq/container/mat.h"
#include "iq/container/npy.h"
#include "iq/container/sdriq.h"
#include "iq/container/sigmf_files.h"
#include "iq/container/wav.h"
#include "iq/file/file_name.h"
#include "iq/file/lines.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    MAX_LAYERS = 4, /* as in a compressed tar archive of a compressed WAV file */
    /* A pipe of a known format is not waited for any longer, as its writer may be waiting for us to
     * open another. */
    PATIENCE_MS = 300,
    RECHECK_MS = 100,
};

struct container {
    const char *name;
    /* It has the signature at this offset, or else passes the test. */
    const char *signature;
    size_t signature_bytes;
    size_t offset;
    bool (*test)(const struct cabc_head *head);
    const char *extensions; /* that promise this format */
    /* Fills in the layout, or strips a layer. Without it, the format is refused with the remedy. */
    enum cabc_status (*open)(struct cabc_layout *layout, struct cabc_error *error);
    const char *remedy;
    bool lacks_samples;
};

#define SIGNED(bytes) .signature = (bytes), .signature_bytes = sizeof(bytes) - 1

static const char EXPORT[] = "export it as raw samples, SigMF or WAV";
static const char NO_SAMPLES[] = "name a recording of I and Q samples";

static bool is_gnuradio_metadata(const struct cabc_head *head)
{
    return head->bytes[0] <= 9 && cabc_head_holds(head, "\4strt") &&
           cabc_head_holds(head, "\7rx_rate");
}

static bool is_json(const struct cabc_head *head)
{
    return head->text[strspn(head->text, "[ \t\r\n")] == '{' && strstr(head->text, "\":") != NULL;
}

static bool is_sigmf_metadata(const struct cabc_head *head)
{
    return is_json(head) && strstr(head->text, "\"core:") != NULL;
}

static bool is_spreadsheet(const struct cabc_head *head)
{
    return memcmp(head->bytes, "\xd0\xcf\x11\xe0\xa1\xb1", 6) == 0 ||
           (memcmp(head->bytes, "PK\3\4", 4) == 0 &&
            (cabc_has_extension(head->name, "xlsx xlsm ods") ||
             cabc_head_holds(head, "[Content_Types].xml")));
}

static bool is_pickle(const struct cabc_head *head)
{
    return cabc_has_extension(head->name, "pkl pickle pt pth") &&
           (head->bytes[0] == 0x80 || head->bytes[0] == 'P');
}

static bool is_pcap(const struct cabc_head *head)
{
    return memcmp(head->bytes, "\xd4\xc3\xb2\xa1\2\0", 6) == 0 ||
           memcmp(head->bytes, "\x4d\x3c\xb2\xa1\2\0", 6) == 0 ||
           memcmp(head->bytes, "\xa1\xb2\xc3\xd4\0\2", 6) == 0 ||
           (memcmp(head->bytes, "\n\r\r\n", 4) == 0 && cabc_head_holds(head, "\x4d\x3c\x2b\x1a"));
}

/* Its signature is short, so the flags that must be zero are checked too. */
static bool is_gzip(const struct cabc_head *head)
{
    return memcmp(head->bytes, "\x1f\x8b\x08", 3) == 0 && head->bytes[3] < 0x20;
}

/* Samples can look like a line or two of text, but not like a page of words. */
static bool is_prose(const struct cabc_head *head)
{
    return strchr(head->text, '\n') != NULL && strchr(head->text, ' ') != NULL;
}

/* The first that fits is taken. */
static const struct container containers[] = {
    {"a WAV file", .test = cabc_is_wav, .extensions = "wav", .open = cabc_wav_open},
    {"a NumPy table of records", .test = cabc_is_npy_table, .remedy = NO_SAMPLES,
     .lacks_samples = true},
    {"a NumPy array", SIGNED("\x93NUMPY"), .extensions = "npy", .open = cabc_npy_open},
    {"a MATLAB file", .test = cabc_is_mat, .extensions = "mat", .open = cabc_mat_open},
    {"an SDRangel recording", .test = cabc_is_sdriq, .extensions = "sdriq",
     .open = cabc_sdriq_open},

    {"a spreadsheet", .test = is_spreadsheet, .remedy = "save it as CSV"},
    {"a Python pickle", .test = is_pickle, .remedy = "save the array with numpy.save"},
    {"a tar archive", SIGNED("ustar"), .offset = 257, .extensions = "sigmf tar",
     .open = cabc_tar_open},
    {"a zip archive", SIGNED("PK\3\4"), .extensions = "zip npz", .open = cabc_zip_open},
    {"a 7z archive", SIGNED("7z\xbc\xaf\x27\x1c"), .extensions = "7z", .open = cabc_zip_open},
    {"a gzip file", .test = is_gzip, .extensions = "gz tgz", .open = cabc_compressed_open},
    {"an xz file", SIGNED("\3757zXZ\0"), .extensions = "xz", .open = cabc_compressed_open},
    {"a bzip2 file", SIGNED("1AY&SY"), .offset = 4, .extensions = "bz2",
     .open = cabc_compressed_open},
    {"a Zstandard file", SIGNED("\x28\xb5\x2f\xfd"), .extensions = "zst",
     .open = cabc_compressed_open},
    {"an LZ4 file", SIGNED("\x04\x22\x4d\x18"), .extensions = "lz4", .open = cabc_compressed_open},

    {"a RAR archive", SIGNED("Rar!\x1a\x07"), .remedy = "unpack it first"},
    {"an HDF5 file", SIGNED("\x89HDF\r\n"), .remedy = "save the array with numpy.save"},
    {"a GNU Radio metadata file", .test = is_gnuradio_metadata,
     .remedy = "copy it from a File Meta Source to a File Sink"},
    {"a MIDAS BLUE file", SIGNED("BLUEEEEI"), .remedy = EXPORT},
    {"a MIDAS BLUE file", SIGNED("BLUEIEEE"), .remedy = EXPORT},
    {"an NI TDMS file", SIGNED("TDSm"), .remedy = EXPORT},
    {"a Rohde & Schwarz waveform", SIGNED("{TYPE:"), .remedy = EXPORT},
    {"a Tektronix recording", SIGNED("RSASIQHT"), .remedy = EXPORT},
    {"a Tektronix recording", SIGNED("<DataFile"), .remedy = EXPORT},
    {"a Parquet table", SIGNED("PAR1"), .remedy = "save it as CSV"},
    {"a FLAC file", SIGNED("fLaC"), .remedy = "convert it to WAV"},
    {"an Ogg file", SIGNED("OggS"), .remedy = "convert it to WAV"},
    {"an AIFF file", SIGNED("AIFF"), .offset = 8, .remedy = "convert it to WAV"},
    {"an AIFF file", SIGNED("AIFC"), .offset = 8, .remedy = "convert it to WAV"},
    {"a Sun audio file", SIGNED(".snd"), .remedy = "convert it to WAV"},
    {"a Core Audio file", SIGNED("caff\0\1"), .remedy = "convert it to WAV"},
    {"a Wave64 file", SIGNED("riff\x2e\x91"), .remedy = "convert it to RF64"},
    {"a SigMF collection, or metadata under another name", .test = is_sigmf_metadata,
     .remedy = "name a .sigmf-meta file for each antenna"},

    {"a capture of packets (pcap)", .test = is_pcap, .remedy = NO_SAMPLES, .lacks_samples = true},
    {"a PNG picture", SIGNED("\x89PNG\r\n"), .remedy = NO_SAMPLES, .lacks_samples = true},
    {"a Git LFS pointer", SIGNED("version https://git-lfs"), .remedy = "run `git lfs pull`",
     .lacks_samples = true},
    {"a logic trace (VCD)", SIGNED("$timescale"), .remedy = NO_SAMPLES, .lacks_samples = true},
    {"JSON", .test = is_json, .remedy = NO_SAMPLES, .lacks_samples = true},
    {"a table of numbers (CSV)", .test = cabc_is_csv, .open = cabc_csv_open},
    {"text", .test = is_prose, .remedy = NO_SAMPLES, .lacks_samples = true},
};

static const struct container *const containers_end = containers + CABC_COUNT_OF(containers);

/* NULL for raw samples. */
static const struct container *identify(struct cabc_input_file *file, const char *name)
{
    struct cabc_head head = {.name = name};
    head.count = cabc_input_file_peek(file, 0, head.bytes, sizeof head.bytes);
    memcpy(head.text, head.bytes, head.count);
    head.text[cabc_narrow_text((unsigned char *)head.text, head.count)] = '\0';
    for (const struct container *c = containers; c < containers_end; c++) {
        if (c->test != NULL
                ? c->test(&head)
                : memcmp(head.bytes + c->offset, c->signature, c->signature_bytes) == 0) {
            return c;
        }
    }
    return NULL;
}

static enum cabc_status check_raw(const struct cabc_layout *layout, bool has_format,
                                  struct cabc_error *error)
{
    const struct cabc_input_file *file = &layout->file;
    if (file->head_is_all && file->head.length == 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: the input is empty; no samples arrived",
                         file->name);
    }
    for (const struct container *c = containers; c < containers_end && !has_format; c++) {
        if (c->extensions != NULL && cabc_has_extension(layout->inner_name, c->extensions)) {
            return CABC_FAIL(error, CABC_FAILED,
                             "%s: lacks the header of %s; if it holds raw samples, pass --format",
                             file->name, c->name);
        }
    }
    return CABC_OK;
}

/* An inner name overrides an outer one, where it tells anything. */
static void take_name_facts(struct cabc_layout *layout)
{
    const struct cabc_name_facts facts = cabc_name_facts(layout->inner_name);
    layout->encoding = facts.encoding.bytes > 0 ? facts.encoding : layout->encoding;
    layout->rate_hz = facts.rate_hz > 0 ? facts.rate_hz : layout->rate_hz;
    layout->freq_hz = facts.freq_hz > 0 ? facts.freq_hz : layout->freq_hz;
    layout->end_byte = layout->file.size;
}

static enum cabc_status open_layers(struct cabc_layout *layout, struct cabc_hints hints,
                                    struct cabc_error *error)
{
    struct cabc_input_file *file = &layout->file;
    for (size_t layer = 0; layer < MAX_LAYERS; layer++) {
        take_name_facts(layout);
        const bool has_format = hints.has_format || layout->encoding.bytes > 0;
        const bool is_settled = has_format && hints.knows_header;
        if (!cabc_input_file_await(file, CABC_HEAD_BYTES, has_format ? PATIENCE_MS : -1)) {
            layout->awaits_head = !is_settled;
            return CABC_OK;
        }
        const struct container *container = identify(file, layout->inner_name);
        if (container == NULL || (is_settled && container->open == NULL)) {
            return check_raw(layout, hints.has_format, error);
        }
        if (container->open == NULL) {
            return CABC_FAIL(error, CABC_FAILED, "%s: is %s, which cabc does not read; %s",
                             file->name, container->name, container->remedy);
        }
        const enum cabc_status status = container->open(layout, error);
        if (status != CABC_OK || layout->is_described) {
            return status;
        }
    }
    return CABC_FAIL(error, CABC_FAILED, "%s: is packed more than the limit of %d times over",
                     file->name, MAX_LAYERS - 1);
}

enum cabc_status cabc_layout_open(struct cabc_layout *layout, const char *path,
                                  struct cabc_hints hints, struct cabc_warnings *warnings,
                                  struct cabc_error *error)
{
    char found[PATH_MAX];
    enum cabc_status status = CABC_OK;
    layout->selection = hints.selection;
    if (cabc_sigmf_find_metadata(path, found)) {
        status = cabc_sigmf_open(layout, found, warnings, error);
    } else {
        path = cabc_sigmf_find_archive(path, found) ? found : path;
        snprintf(layout->data_path, sizeof layout->data_path, "%s", path);
        snprintf(layout->inner_name, sizeof layout->inner_name, "%s", path);
        status = cabc_input_file_open(&layout->file, path, warnings, error);
        status = status == CABC_OK ? open_layers(layout, hints, error) : status;
    }
    if (status == CABC_OK && cabc_has_selection(layout)) {
        return CABC_FAIL(error, CABC_INVALID, "%s: holds nothing named \"%s\"; leave out --select",
                         layout->file.name, layout->selection);
    }
    layout->selection = NULL;
    return status;
}

void cabc_layout_close(struct cabc_layout *layout)
{
    cabc_input_file_close(&layout->file);
    free(layout->segments);
    layout->segments = NULL;
}

enum cabc_status cabc_layout_check_head(struct cabc_layout *layout, struct cabc_error *error)
{
    if (!cabc_input_file_await(&layout->file, CABC_HEAD_BYTES, RECHECK_MS)) {
        return CABC_OK;
    }
    layout->awaits_head = false;
    const struct container *container = identify(&layout->file, layout->inner_name);
    if (container != NULL && container->open == cabc_wav_open) {
        /* Its header is only a few samples' worth. */
        cabc_warn(layout->file.warnings, "%s: is a WAV file; leave out --format to use its header",
                  layout->file.name);
    } else if (container != NULL) {
        return CABC_FAIL(error, CABC_FAILED, "%s: is %s, not raw samples; %s", layout->file.name,
                         container->name,
                         container->open != NULL ? "leave out --format, or name the file"
                                                 : container->remedy);
    }
    return CABC_OK;
}

const char *cabc_recording_at(const char *path)
{
    struct stat about;
    struct cabc_input_file file = {0};
    if (stat(path, &about) != 0 || !S_ISREG(about.st_mode) ||
        cabc_input_file_open(&file, path, NULL, NULL) != CABC_OK) {
        cabc_input_file_close(&file);
        return NULL;
    }
    const struct container *container = identify(&file, path);
    unsigned char start[CABC_HEAD_BYTES];
    const bool is_text =
        cabc_narrow_text(start, cabc_input_file_peek(&file, 0, start, sizeof start)) > 0;
    cabc_input_file_close(&file);
    if (cabc_has_extension(path, "sigmf-meta sigmf-data")) {
        return "part of a SigMF recording";
    }
    if (container != NULL) {
        return container->lacks_samples ? NULL : container->name;
    }
    /* What a crash left of an earlier result is no recording. */
    const bool is_samples = is_text ? cabc_name_facts(path).encoding.bytes > 0
                                    : !cabc_has_extension(path, "json jsonl pcap pcapng npy");
    return is_samples ? "a recording of raw samples" : NULL;
}
