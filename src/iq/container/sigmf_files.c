#include "iq/container/sigmf_files.h"

#include "iq/container/sigmf_metadata.h"
#include "iq/file/file_name.h"
#include "iq/file/spool.h"
#include "iq/file/unpack.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

static const char META[] = CABC_SIGMF_META;
static const char DATA[] = CABC_SIGMF_DATA;

static bool exists(const char *path)
{
    return access(path, F_OK) == 0;
}

/* Whether the path's first `length` bytes and the suffix, in small letters or else in capitals,
 * name a file. If not, `joined` holds the name in small letters. */
static bool find_with_suffix(const char *path, size_t length, const char *suffix,
                             char joined[PATH_MAX])
{
    if (length + strlen(suffix) >= PATH_MAX) {
        joined[0] = '\0';
        return false;
    }
    char capitals[PATH_MAX];
    snprintf(joined, PATH_MAX, "%.*s%s", (int)length, path, suffix);
    snprintf(capitals, sizeof capitals, "%s", joined);
    for (char *c = capitals + length; *c != '\0'; c++) {
        *c = *c >= 'a' && *c <= 'z' ? (char)(*c - 'a' + 'A') : *c;
    }
    if (!exists(joined) && exists(capitals)) {
        memcpy(joined, capitals, sizeof capitals);
    }
    return exists(joined);
}

static enum cabc_status read_metadata(const char *path, struct cabc_layout *layout,
                                      struct cabc_sigmf_dataset *dataset, struct cabc_error *error)
{
    struct cabc_text text = {0};
    enum cabc_status status = cabc_text_read(&text, path, CABC_SIGMF_MAX_BYTES, error);
    if (status == CABC_OK) {
        status = cabc_sigmf_parse(&text, path, layout, dataset, error);
    }
    cabc_text_free(&text);
    return status;
}

/* Empty if the metadata cannot be read. */
static struct cabc_sigmf_dataset dataset_of(const char *metadata_path)
{
    struct cabc_layout layout = {0};
    struct cabc_sigmf_dataset dataset;
    const enum cabc_status status = read_metadata(metadata_path, &layout, &dataset, NULL);
    free(layout.segments);
    return status == CABC_OK ? dataset : (struct cabc_sigmf_dataset){0};
}

bool cabc_sigmf_find_metadata(const char *path, char metadata_path[PATH_MAX])
{
    const size_t length = strlen(path);
    if (length == 0 || strcmp(path, "-") == 0) {
        return false;
    }
    if (cabc_has_suffix(path, META)) {
        return snprintf(metadata_path, PATH_MAX, "%s", path) < PATH_MAX;
    }
    const size_t plain = cabc_uncompressed_length(path);
    const size_t stem = plain - strlen(DATA);
    if (plain >= strlen(DATA) && strncasecmp(path + stem, DATA, strlen(DATA)) == 0) {
        return find_with_suffix(path, stem, META, metadata_path);
    }
    if (!exists(path)) {
        /* The shell's completion stops at ".sigmf-". */
        const size_t typed =
            cabc_has_suffix(path, ".sigmf-") ? strlen(".sigmf-") : cabc_has_suffix(path, ".");
        return find_with_suffix(path, length - typed, META, metadata_path);
    }
    /* Metadata may describe a file of any name beside it. */
    const char *dot = strrchr(cabc_base_name(path), '.');
    return (find_with_suffix(path, length, META, metadata_path) ||
            (dot != NULL && find_with_suffix(path, (size_t)(dot - path), META, metadata_path))) &&
           strcmp(dataset_of(metadata_path).name, cabc_base_name(path)) == 0;
}

bool cabc_sigmf_is_recorded(const char *path)
{
    char metadata_path[PATH_MAX];
    struct stat about;
    return stat(path, &about) == 0 && S_ISREG(about.st_mode) && about.st_size > 0 &&
           cabc_sigmf_find_metadata(path, metadata_path) && !dataset_of(metadata_path).is_simulated;
}

bool cabc_sigmf_find_archive(const char *path, char archive_path[PATH_MAX])
{
    return strcmp(path, "-") != 0 && !exists(path) &&
           find_with_suffix(path, strlen(path), ".sigmf", archive_path);
}

/* The data may have been compressed since it was recorded. If there is none, `path` holds its
 * usual name. */
static bool find_data(const char *metadata_path, size_t length, const char *suffix,
                      char path[PATH_MAX])
{
    const char *extension = CABC_COMPRESSED_EXTENSIONS;
    bool found = find_with_suffix(metadata_path, length, suffix, path);
    while (!found && *extension != '\0') {
        const size_t letters = strcspn(extension, " ");
        char longer[NAME_MAX + 8];
        snprintf(longer, sizeof longer, "%s.%.*s", suffix, (int)letters, extension);
        found = find_with_suffix(metadata_path, length, longer, path);
        extension += letters + (extension[letters] == ' ');
    }
    return found || find_with_suffix(metadata_path, length, suffix, path);
}

enum cabc_status cabc_sigmf_open(struct cabc_layout *layout, const char *metadata_path,
                                 struct cabc_warnings *warnings, struct cabc_error *error)
{
    struct cabc_sigmf_dataset dataset;
    snprintf(layout->metadata_path, sizeof layout->metadata_path, "%s", metadata_path);
    enum cabc_status status = read_metadata(metadata_path, layout, &dataset, error);
    if (status != CABC_OK) {
        return status;
    }
    char *path = layout->data_path;
    const size_t folder_length = (size_t)(cabc_base_name(metadata_path) - metadata_path);
    const bool found =
        dataset.name[0] != '\0'
            ? find_data(metadata_path, folder_length, dataset.name, path)
            : find_data(metadata_path, strlen(metadata_path) - strlen(META), DATA, path);
    if (!found) {
        return CABC_FAIL(error, CABC_FAILED, "%s: its samples are missing; put %s beside it",
                         metadata_path, cabc_base_name(path));
    }
    status = cabc_input_file_open(&layout->file, path, warnings, error);
    if (status == CABC_OK && cabc_has_extension(path, CABC_COMPRESSED_EXTENSIONS)) {
        status = cabc_decompress(&layout->file, error);
    }
    if (status == CABC_OK && dataset.trailing_bytes > 0 && layout->file.can_rewind) {
        status = cabc_make_seekable(&layout->file, error);
    }
    layout->end_byte = cabc_sigmf_end_byte(&dataset, layout->file.size);
    return status;
}
