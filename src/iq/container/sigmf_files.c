#include "iq/container/sigmf_files.h"

#include "base/numeric.h"
#include "iq/container/sigmf_metadata.h"
#include "iq/container/tar.h"
#include "iq/file/file_name.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char META[] = ".sigmf-meta";
static const char DATA[] = ".sigmf-data";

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

/* Metadata may describe a file of any name beside it. */
static bool describes(const char *metadata_path, const char *path)
{
    struct cabc_layout layout = {0};
    struct cabc_sigmf_dataset dataset;
    const bool named = read_metadata(metadata_path, &layout, &dataset, NULL) == CABC_OK &&
                       strcmp(dataset.name, cabc_base_name(path)) == 0;
    cabc_layout_close(&layout);
    return named;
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
    if (cabc_has_suffix(path, DATA)) {
        return find_with_suffix(path, length - strlen(DATA), META, metadata_path);
    }
    if (!exists(path)) {
        /* The shell's completion stops at ".sigmf-". */
        const size_t typed =
            cabc_has_suffix(path, ".sigmf-") ? strlen(".sigmf-") : cabc_has_suffix(path, ".");
        return find_with_suffix(path, length - typed, META, metadata_path);
    }
    const char *dot = strrchr(cabc_base_name(path), '.');
    return (find_with_suffix(path, length, META, metadata_path) ||
            (dot != NULL && find_with_suffix(path, (size_t)(dot - path), META, metadata_path))) &&
           describes(metadata_path, path);
}

bool cabc_sigmf_find_archive(const char *path, char archive_path[PATH_MAX])
{
    return strcmp(path, "-") != 0 && !exists(path) &&
           find_with_suffix(path, strlen(path), ".sigmf", archive_path);
}

static uint64_t without_trailer(uint64_t bytes, const struct cabc_sigmf_dataset *dataset)
{
    return bytes - CABC_MIN(bytes, dataset->trailing_bytes);
}

enum cabc_status cabc_sigmf_open(struct cabc_layout *layout, const char *metadata_path,
                                 struct cabc_error *error)
{
    struct cabc_sigmf_dataset dataset;
    snprintf(layout->metadata_path, sizeof layout->metadata_path, "%s", metadata_path);
    enum cabc_status status = read_metadata(metadata_path, layout, &dataset, error);
    if (status != CABC_OK) {
        return status;
    }
    char path[PATH_MAX];
    const size_t folder_length = (size_t)(cabc_base_name(metadata_path) - metadata_path);
    const bool found =
        dataset.name[0] != '\0'
            ? find_with_suffix(metadata_path, folder_length, dataset.name, path)
            : find_with_suffix(metadata_path, strlen(metadata_path) - strlen(META), DATA, path);
    if (!found) {
        return CABC_FAIL(error, CABC_FAILED, "%s: its samples are missing; put %s beside it",
                         metadata_path, cabc_base_name(path));
    }
    status = cabc_input_file_open(&layout->file, path, error);
    layout->end_byte =
        layout->file.is_regular ? without_trailer(layout->file.size, &dataset) : UINT64_MAX;
    return status;
}

static enum cabc_status read_archived_metadata(struct cabc_layout *layout,
                                               struct cabc_sigmf_dataset *dataset,
                                               struct cabc_error *error)
{
    const char *name = cabc_input_file_name(&layout->file);
    struct cabc_tar_member member = {0};
    const size_t recordings = cabc_tar_find(&layout->file, META, &member);
    if (recordings != 1) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: the archive holds %zu SigMF recordings; unpack it with `tar xf`, "
                         "and name one",
                         name, recordings);
    }
    if (member.size > CABC_SIGMF_MAX_BYTES) {
        return CABC_FAIL(error, CABC_FAILED, "%s: its metadata exceeds the limit of %zu MiB", name,
                         CABC_SIGMF_MAX_BYTES >> 20);
    }
    struct cabc_text text = {0};
    char piece[4096];
    for (uint64_t done = 0; done < member.size; done += sizeof piece) {
        const size_t count = CABC_MIN(sizeof piece, member.size - done);
        if (!cabc_input_file_peek(&layout->file, member.offset + done, piece, count)) {
            break;
        }
        cabc_text_append(&text, piece, count);
    }
    const enum cabc_status status = cabc_sigmf_parse(&text, name, layout, dataset, error);
    cabc_text_free(&text);
    return status;
}

enum cabc_status cabc_sigmf_open_archive(struct cabc_layout *layout, struct cabc_warnings *warnings,
                                         struct cabc_error *error)
{
    const char *name = cabc_input_file_name(&layout->file);
    struct cabc_sigmf_dataset dataset;
    const enum cabc_status status = read_archived_metadata(layout, &dataset, error);
    if (status != CABC_OK) {
        return status;
    }
    const char *wanted = dataset.name[0] != '\0' ? dataset.name : DATA;
    struct cabc_tar_member member = {0};
    if (cabc_tar_find(&layout->file, wanted, &member) != 1 || member.offset > layout->file.size) {
        return CABC_FAIL(error, CABC_FAILED, "%s: the archive lacks its samples, in one %s file",
                         name, wanted);
    }
    const uint64_t declared = without_trailer(member.size, &dataset);
    const uint64_t present = layout->file.size - member.offset;
    if (declared > present) {
        cabc_warn(warnings, name, "the archive is cut short; reading what it holds");
    }
    layout->first_byte = member.offset;
    layout->end_byte = member.offset + CABC_MIN(declared, present);
    return CABC_OK;
}
