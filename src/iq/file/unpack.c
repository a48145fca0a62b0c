#include "iq/file/unpack.h"

#include "base/numeric.h"
#include "iq/file/lazy_library.h"
#include "iq/file/spool.h"

#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* Samples with any noise in them shrink less than twentyfold, and zeros a thousandfold. */
    MAX_EXPANSION = 250,
    FREE_EXPANSION_BYTES = 64 << 20, /* so that a short, silent recording passes */
    MAX_MEMBERS = 4096,              /* a SigMF recording has two, and a folder */
};

/* clang-format off */
#define FUNCTIONS(each)                                                                            \
    each(archive_read_new) each(archive_read_free) each(archive_read_open1)                        \
    each(archive_read_set_callback_data) each(archive_read_set_read_callback)                      \
    each(archive_read_set_skip_callback) each(archive_read_set_seek_callback)                      \
    each(archive_read_support_filter_gzip) each(archive_read_support_filter_bzip2)                 \
    each(archive_read_support_filter_xz) each(archive_read_support_filter_zstd)                    \
    each(archive_read_support_filter_lz4) each(archive_read_support_format_raw)                    \
    each(archive_read_support_format_tar) each(archive_read_support_format_zip)                    \
    each(archive_read_support_format_7zip) each(archive_read_next_header) each(archive_read_data)  \
    each(archive_error_string) each(archive_format) each(archive_filter_bytes)                     \
    each(archive_filter_count) each(archive_entry_pathname) each(archive_entry_filetype)           \
    each(archive_entry_size) each(archive_entry_size_is_set) each(archive_entry_sparse_count)      \
    each(archive_entry_is_encrypted)
/* clang-format on */

static struct {
    FUNCTIONS(CABC_LAZY_POINTER)
} lib;

static const char *const names[] = {FUNCTIONS(CABC_LAZY_NAME) NULL};
static struct cabc_lazy_library library = {CABC_LIBARCHIVE_SONAME, names, &lib, false};

struct cabc_archive {
    struct archive *handle;
    struct cabc_input_file *file;
    uint64_t offset;           /* of the next byte to give to libarchive */
    uint64_t packed;           /* bytes given to it */
    uint64_t unpacked;         /* and taken from it */
    size_t members;            /* of any kind, so far */
    bool damaged;              /* and so at its end */
    struct cabc_error failure; /* of the file, or a limit */
    char piece[64 << 10];
};

enum cabc_status cabc_check_expansion(const struct cabc_input_file *file, uint64_t packed,
                                      uint64_t unpacked, struct cabc_error *error)
{
    if (unpacked > FREE_EXPANSION_BYTES &&
        (unpacked - FREE_EXPANSION_BYTES) / MAX_EXPANSION > CABC_MIN(packed, file->bytes_stored)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: expands past the limit of %d times its size, which real samples "
                         "never do; if you trust it, store it uncompressed",
                         file->name, MAX_EXPANSION);
    }
    return CABC_OK;
}

static la_ssize_t supply(struct archive *handle, void *user, const void **bytes)
{
    (void)handle;
    struct cabc_archive *archive = user;
    size_t count = 0;
    if (cabc_input_file_fill(archive->file, archive->offset, archive->piece, sizeof archive->piece,
                             &count, &archive->failure) != CABC_OK) {
        return ARCHIVE_FATAL;
    }
    archive->offset += count;
    archive->packed += count;
    *bytes = archive->piece;
    return (la_ssize_t)count;
}

static la_int64_t seek(struct archive *handle, void *user, la_int64_t offset, int whence)
{
    (void)handle;
    struct cabc_archive *archive = user;
    const la_int64_t size = (la_int64_t)archive->file->size;
    const la_int64_t from = whence == SEEK_SET   ? 0
                            : whence == SEEK_CUR ? (la_int64_t)archive->offset
                                                 : size;
    archive->offset = (uint64_t)(from + CABC_CLAMP(offset, -from, size - from));
    return (la_int64_t)archive->offset;
}

static la_int64_t skip(struct archive *handle, void *user, la_int64_t count)
{
    const la_int64_t from = (la_int64_t)((struct cabc_archive *)user)->offset;
    return seek(handle, user, count, SEEK_CUR) - from;
}

static const char *complaint(const struct cabc_archive *archive)
{
    const char *text = lib.archive_error_string(archive->handle);
    return text != NULL ? text : "unexpected end";
}

/* Hands on the failure that lies behind libarchive's, if there is one. */
static enum cabc_status own_failure(const struct cabc_archive *archive, struct cabc_error *error)
{
    if (archive->failure.status != CABC_OK && error != NULL) {
        *error = archive->failure;
    }
    return archive->failure.status;
}

/* What came before the damage is still good. */
static enum cabc_status end_early(struct cabc_archive *archive, struct cabc_error *error)
{
    if (archive->failure.status == CABC_OK && !archive->damaged) {
        cabc_warn_cut_short(archive->file);
    }
    archive->damaged = true;
    return own_failure(archive, error);
}

/* Compression and archives are separate layers, lest zeros in a compressed recording be taken for
 * the end of a tar archive. */
static void enable_formats(struct archive *handle, bool is_archive)
{
    if (is_archive) {
        lib.archive_read_support_format_tar(handle);
        lib.archive_read_support_format_zip(handle);
        lib.archive_read_support_format_7zip(handle);
    } else {
        lib.archive_read_support_filter_gzip(handle);
        lib.archive_read_support_filter_bzip2(handle);
        lib.archive_read_support_filter_xz(handle);
        lib.archive_read_support_filter_zstd(handle);
        lib.archive_read_support_filter_lz4(handle);
        lib.archive_read_support_format_raw(handle);
    }
}

static struct cabc_archive *open_as(struct cabc_input_file *file, bool is_archive,
                                    struct cabc_error *error)
{
    if (cabc_lazy_load(&library, file->name, error) != CABC_OK) {
        return NULL;
    }
    struct cabc_archive *archive = calloc(1, sizeof *archive);
    if (archive == NULL || (archive->handle = lib.archive_read_new()) == NULL) {
        free(archive);
        (void)CABC_OUT_OF_MEMORY(error);
        return NULL;
    }
    archive->file = file;
    enable_formats(archive->handle, is_archive);
    lib.archive_read_set_callback_data(archive->handle, archive);
    lib.archive_read_set_read_callback(archive->handle, supply);
    if (file->is_seekable) {
        lib.archive_read_set_skip_callback(archive->handle, skip);
        lib.archive_read_set_seek_callback(archive->handle, seek);
    }
    const bool opened = lib.archive_read_open1(archive->handle) == ARCHIVE_OK;
    if (opened && (is_archive || lib.archive_filter_count(archive->handle) > 1)) {
        return archive;
    }
    if (own_failure(archive, error) == CABC_OK) {
        cabc_error_set(error, CABC_FAILED, "%s: is cut short or damaged (%s)", file->name,
                       opened ? "bad header" : complaint(archive));
    }
    cabc_archive_close(archive);
    return NULL;
}

struct cabc_archive *cabc_archive_open(struct cabc_input_file *file, struct cabc_error *error)
{
    return open_as(file, true, error);
}

void cabc_archive_close(struct cabc_archive *archive)
{
    if (archive != NULL) {
        lib.archive_read_free(archive->handle);
        free(archive);
    }
}

static void describe(const struct cabc_archive *archive, struct archive_entry *entry,
                     struct cabc_member *member)
{
    const char *name = lib.archive_entry_pathname(entry);
    const int family = lib.archive_format(archive->handle) & ARCHIVE_FORMAT_BASE_MASK;
    const bool lies_whole = family == ARCHIVE_FORMAT_TAR && archive->file->is_seekable &&
                            lib.archive_entry_sparse_count(entry) == 0;
    snprintf(member->name, sizeof member->name, "%s", name != NULL && *name != '\0' ? name : "?");
    member->index = archive->members - 1;
    member->size = lib.archive_entry_size_is_set(entry) ? (uint64_t)lib.archive_entry_size(entry)
                                                        : CABC_UNKNOWN_SIZE;
    member->offset = lies_whole ? (uint64_t)lib.archive_filter_bytes(archive->handle, 0) : 0;
}

enum cabc_status cabc_archive_next(struct cabc_archive *archive, struct cabc_member *member,
                                   struct cabc_error *error)
{
    const char *name = archive->file->name;
    *member = (struct cabc_member){0};
    while (!archive->damaged) {
        struct archive_entry *entry = NULL;
        const int result = lib.archive_read_next_header(archive->handle, &entry);
        if (result != ARCHIVE_OK && result != ARCHIVE_WARN) {
            return result == ARCHIVE_EOF ? CABC_OK : end_early(archive, error);
        }
        if (++archive->members > MAX_MEMBERS) {
            return CABC_FAIL(error, CABC_FAILED, "%s: has more than the limit of %d members", name,
                             MAX_MEMBERS);
        }
        if (lib.archive_entry_is_encrypted(entry)) {
            return CABC_FAIL(error, CABC_FAILED, "%s: is encrypted; unpack it first", name);
        }
        if (lib.archive_entry_filetype(entry) == AE_IFREG) {
            describe(archive, entry, member);
            return member->size == CABC_UNKNOWN_SIZE || member->offset > 0
                       ? CABC_OK
                       : cabc_check_expansion(archive->file, UINT64_MAX, member->size, error);
        }
    }
    return own_failure(archive, error);
}

enum cabc_status cabc_archive_read(struct cabc_archive *archive, void *bytes, size_t capacity,
                                   struct cabc_bytes_read *result, struct cabc_error *error)
{
    const la_ssize_t count = archive->damaged || archive->failure.status != CABC_OK
                                 ? ARCHIVE_FATAL
                                 : lib.archive_read_data(archive->handle, bytes, capacity);
    *result = (struct cabc_bytes_read){.count = (size_t)CABC_MAX(count, 0), .ended = count <= 0};
    if (count < 0) {
        return end_early(archive, error);
    }
    archive->unpacked += result->count;
    cabc_check_expansion(archive->file, archive->packed, archive->unpacked, &archive->failure);
    return own_failure(archive, error);
}

/* The filter. To libarchive, a compressed file is an archive of one member. */
struct unpacker {
    bool is_archive;
    size_t index;
    struct cabc_archive *archive; /* NULL until it is first read */
};

/* Returns the archive at the member's first byte, or NULL. */
static struct cabc_archive *open_member(struct cabc_input_file *file, struct cabc_error *error)
{
    const struct unpacker *unpacker = file->state;
    struct cabc_archive *archive = open_as(file->below, unpacker->is_archive, error);
    struct cabc_member member;
    while (archive != NULL && cabc_archive_next(archive, &member, error) == CABC_OK) {
        if (member.name[0] == '\0' || member.index == unpacker->index) {
            archive->damaged = member.name[0] == '\0';
            return archive;
        }
    }
    cabc_archive_close(archive);
    return NULL;
}

static enum cabc_status read_unpacked(struct cabc_input_file *file, void *bytes, size_t capacity,
                                      struct cabc_bytes_read *result, struct cabc_error *error)
{
    struct unpacker *unpacker = file->state;
    if (unpacker->archive == NULL && (unpacker->archive = open_member(file, error)) == NULL) {
        return CABC_FAILED;
    }
    return cabc_archive_read(unpacker->archive, bytes, capacity, result, error);
}

static void reset(struct cabc_input_file *file)
{
    struct unpacker *unpacker = file->state;
    cabc_archive_close(unpacker->archive);
    unpacker->archive = NULL;
}

static enum cabc_status unpack(struct cabc_input_file *file, struct unpacker unpacker,
                               struct cabc_error *error)
{
    static const struct cabc_filter filter = {sizeof unpacker, read_unpacked, reset};
    if (cabc_input_file_filter(file, &filter, error) != CABC_OK) {
        return CABC_FAILED;
    }
    struct unpacker *state = file->state;
    *state = unpacker;
    state->archive = open_member(file, error);
    return state->archive != NULL ? CABC_OK : CABC_FAILED;
}

enum cabc_status cabc_decompress(struct cabc_input_file *file, struct cabc_error *error)
{
    /* libarchive cannot pause for an idle pipe. */
    if (!file->can_rewind && cabc_spool_copy(file, error) != CABC_OK) {
        return CABC_FAILED;
    }
    return unpack(file, (struct unpacker){0}, error);
}

enum cabc_status cabc_extract(struct cabc_input_file *file, const struct cabc_member *member,
                              struct cabc_error *error)
{
    if (member->offset > 0 && member->offset <= file->size) {
        cabc_input_file_narrow(file, member->offset,
                               CABC_MIN(member->size, file->size - member->offset));
        return CABC_OK;
    }
    const enum cabc_status status =
        unpack(file, (struct unpacker){.is_archive = true, .index = member->index}, error);
    file->size = member->size;
    return status;
}
