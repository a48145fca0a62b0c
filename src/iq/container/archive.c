#include "iq/container/archive.h"

#include "base/numeric.h"
#include "iq/container/sigmf_metadata.h"
#include "iq/file/file_name.h"
#include "iq/file/spool.h"
#include "iq/file/unpack.h"

#include <stdio.h>
#include <string.h>

/* Anything smaller holds no packet: a sample rate beside the array in an .npz file, say. */
static const uint64_t LEAST_RECORDING_BYTES = 1024;

/* How surely a member is the recording. */
enum rank {
    IGNORED,
    SMALL,
    NOTES,
    UNNAMED,
    SAMPLES,
    SIGMF,
    SELECTED,
};

struct contents {
    struct cabc_text members; /* an array of struct cabc_member */
    struct cabc_member best;
    enum rank rank;
    size_t ties; /* members of that rank */
    char names[160];
    struct cabc_text metadata; /* if the best is SigMF's */
};

/* Its whole path, its name, or its name without the extension. */
static bool goes_by(const char *path, const char *selection)
{
    const char *name = cabc_base_name(path);
    const size_t length = strlen(selection);
    return strcmp(path, selection) == 0 || strcmp(name, selection) == 0 ||
           (strncmp(name, selection, length) == 0 && name + length == strrchr(name, '.') &&
            !cabc_has_suffix(name, CABC_SIGMF_DATA));
}

static enum rank rank_of(const struct cabc_member *member, const struct cabc_layout *layout)
{
    const char *name = cabc_base_name(member->name);
    if (strncmp(name, "._", 2) == 0 || strcmp(name, ".DS_Store") == 0) {
        return IGNORED; /* macOS adds these */
    }
    if (cabc_has_selection(layout) && goes_by(member->name, layout->selection)) {
        return SELECTED;
    }
    if (cabc_has_suffix(name, CABC_SIGMF_META)) {
        return SIGMF;
    }
    if (member->size < LEAST_RECORDING_BYTES) {
        return SMALL;
    }
    if (cabc_has_extension(name, "txt md json xml xslt html pdf png jpg cfg log py m")) {
        return NOTES;
    }
    const bool is_samples = cabc_name_facts(name).encoding.bytes > 0 ||
                            cabc_has_extension(name, "wav npy npz mat sdriq csv sigmf raw iq dat "
                                                     "bin " CABC_COMPRESSED_EXTENSIONS);
    return is_samples ? SAMPLES : UNNAMED;
}

static enum cabc_status read_metadata(struct cabc_archive *archive, const char *name,
                                      struct cabc_text *text, struct cabc_error *error)
{
    cabc_text_free(text);
    for (struct cabc_bytes_read arrived = {0}; !arrived.ended;) {
        char piece[4096];
        if (cabc_archive_read(archive, piece, sizeof piece, &arrived, error) != CABC_OK) {
            return CABC_FAILED;
        }
        cabc_text_append(text, piece, arrived.count);
        if (text->length > CABC_SIGMF_MAX_BYTES) {
            return CABC_FAIL(error, CABC_FAILED, "%s: its metadata exceeds the limit of %zu MiB",
                             name, CABC_SIGMF_MAX_BYTES >> 20);
        }
    }
    return CABC_OK;
}

/* Returns whether the member is the best so far. */
static bool consider(struct contents *contents, const struct cabc_member *member, enum rank rank)
{
    const bool is_best = rank > contents->rank;
    if (is_best) {
        contents->best = *member;
        contents->rank = rank;
        contents->ties = 0;
        contents->names[0] = '\0';
    }
    if (rank != IGNORED) {
        cabc_text_append(&contents->members, (const char *)member, sizeof *member);
    }
    if (rank != IGNORED && rank == contents->rank) {
        const size_t used = strlen(contents->names);
        snprintf(contents->names + used, sizeof contents->names - used, "%s%.100s",
                 contents->ties++ > 0 ? ", " : "", member->name);
    }
    return is_best;
}

/* Reads the metadata on the way, as a compressed archive is slow to go through again. */
static enum cabc_status list(struct cabc_layout *layout, struct contents *contents,
                             struct cabc_error *error)
{
    struct cabc_archive *archive = cabc_archive_open(&layout->file, error);
    enum cabc_status status = archive != NULL ? CABC_OK : CABC_FAILED;
    struct cabc_member member;
    while (status == CABC_OK && (status = cabc_archive_next(archive, &member, error)) == CABC_OK &&
           member.name[0] != '\0') {
        if (consider(contents, &member, rank_of(&member, layout)) &&
            cabc_has_suffix(member.name, CABC_SIGMF_META)) {
            status = read_metadata(archive, layout->file.name, &contents->metadata, error);
        }
    }
    cabc_archive_close(archive);
    return status == CABC_OK && contents->members.failed ? CABC_OUT_OF_MEMORY(error) : status;
}

/* The member beside the metadata that has the right name, or else the only one of its kind. */
static bool find_dataset(const struct contents *contents, const char *dataset,
                         struct cabc_member *found)
{
    const char *meta = contents->best.name;
    const bool is_named = dataset[0] != '\0';
    const char *suffix = is_named ? dataset : CABC_SIGMF_DATA;
    const size_t stem =
        is_named ? (size_t)(cabc_base_name(meta) - meta) : strlen(meta) - strlen(CABC_SIGMF_META);
    size_t count = 0;
    for (size_t at = 0; at < contents->members.length; at += sizeof *found) {
        struct cabc_member member;
        memcpy(&member, contents->members.bytes + at, sizeof member);
        if (cabc_has_suffix(member.name, suffix)) {
            *found = member;
            count++;
            if (strlen(member.name) == stem + strlen(suffix) &&
                strncmp(member.name, meta, stem) == 0) {
                return true;
            }
        }
    }
    return count == 1 && contents->rank != SELECTED;
}

static enum cabc_status open_sigmf(struct cabc_layout *layout, struct contents *contents,
                                   struct cabc_error *error)
{
    struct cabc_sigmf_dataset dataset;
    struct cabc_member member;
    const char *name = layout->file.name;
    enum cabc_status status = cabc_sigmf_parse(&contents->metadata, name, layout, &dataset, error);
    if (status != CABC_OK) {
        return status;
    }
    if (!find_dataset(contents, dataset.name, &member)) {
        return CABC_FAIL(error, CABC_FAILED, "%s: the archive lacks its samples, in one %s file",
                         name, dataset.name[0] != '\0' ? dataset.name : CABC_SIGMF_DATA);
    }
    status = cabc_extract(&layout->file, &member, error);
    layout->end_byte = CABC_MIN(cabc_sigmf_end_byte(&dataset, member.size), layout->file.size);
    return status;
}

static enum cabc_status open_best(struct cabc_layout *layout, struct contents *contents,
                                  struct cabc_error *error)
{
    const char *name = layout->file.name;
    const bool is_sigmf = cabc_has_suffix(contents->best.name, CABC_SIGMF_META);
    if (contents->ties == 0) {
        return CABC_FAIL(error, CABC_FAILED, "%s: the archive holds no file", name);
    }
    if (contents->ties > 1) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: the archive holds %zu %s (%s); choose one with --select NAME", name,
                         contents->ties, is_sigmf ? "SigMF recordings" : "files", contents->names);
    }
    layout->selection = contents->rank == SELECTED ? NULL : layout->selection;
    snprintf(layout->inner_name, sizeof layout->inner_name, "%s", contents->best.name);
    return is_sigmf ? open_sigmf(layout, contents, error)
                    : cabc_extract(&layout->file, &contents->best, error);
}

enum cabc_status cabc_tar_open(struct cabc_layout *layout, struct cabc_error *error)
{
    struct contents contents = {0};
    enum cabc_status status =
        layout->file.can_rewind ? CABC_OK : cabc_spool_copy(&layout->file, error);
    status = status == CABC_OK ? list(layout, &contents, error) : status;
    status = status == CABC_OK ? open_best(layout, &contents, error) : status;
    cabc_text_free(&contents.members);
    cabc_text_free(&contents.metadata);
    return status;
}

enum cabc_status cabc_zip_open(struct cabc_layout *layout, struct cabc_error *error)
{
    const enum cabc_status status = cabc_make_seekable(&layout->file, error);
    return status == CABC_OK ? cabc_tar_open(layout, error) : status;
}

enum cabc_status cabc_compressed_open(struct cabc_layout *layout, struct cabc_error *error)
{
    /* libarchive undoes compression upon compression in one go. */
    while (cabc_has_extension(layout->inner_name, CABC_COMPRESSED_EXTENSIONS)) {
        layout->inner_name[cabc_uncompressed_length(layout->inner_name)] = '\0';
    }
    return cabc_decompress(&layout->file, error);
}
