/* The samples go to a spool piece by piece, in MATLAB's own order: by columns, and all of I before
 * all of Q. */
#include "iq/container/mat.h"

#include "base/numeric.h"
#include "iq/container/array.h"
#include "iq/container/mat_inflate.h"
#include "iq/file/file_name.h"
#include "iq/file/lazy_library.h"
#include "iq/file/spool.h"
#include "iq/file/unpack.h"

#include <matio.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    LEAST_ELEMENTS = 256, /* fewer hold no packet, and are taken for settings */
    PIECE = 1 << 18,      /* elements; many, as version 7.3 unpacks whole chunks for each */
    LEVEL_5 = 0x0100,
    LEVEL_HDF5 = 0x0200, /* version 7.3 */
};

static const char RATE_NAMES[] = "fs sample_rate samp_rate samplerate sampling_rate";
static const char FREQUENCY_NAMES[] = "fc center_freq centerfrequency inputcenter";

/* clang-format off */
#define FUNCTIONS(each)                                                                            \
    each(Mat_LogInitFunc) each(Mat_Open) each(Mat_Close) each(Mat_VarReadNextInfo)                 \
    each(Mat_VarReadData) each(Mat_VarReadDataLinear) each(Mat_VarFree) each(Mat_GetVersion)
/* clang-format on */

static struct {
    FUNCTIONS(CABC_LAZY_POINTER)
} lib;

static const char *const names[] = {FUNCTIONS(CABC_LAZY_NAME) NULL};
static struct cabc_lazy_library library = {CABC_LIBMATIO_SONAME, names, &lib, false};

struct workspace {
    struct cabc_layout *layout;
    mat_t *mat;
    matvar_t *variable[CABC_MAT_MAX_VARIABLES];
    size_t count;
    matvar_t *part[2]; /* the samples; the second is Q, if that is a variable of its own */
    double piece[2][PIECE];
};

/* From the header's last four bytes; 0 for version 4, which has no header. */
static unsigned level_of(const unsigned char header[CABC_MAT_HEADER_BYTES])
{
    const unsigned char *end = header + CABC_MAT_HEADER_BYTES - 4;
    return memcmp(end + 2, "IM", 2) == 0   ? end[1] << 8U | end[0]
           : memcmp(end + 2, "MI", 2) == 0 ? end[0] << 8U | end[1]
                                           : 0;
}

/* In version 4, a variable is this, its name and its values. */
struct version_4_header {
    uint32_t type; /* the tens tell how the values are stored */
    uint32_t rows;
    uint32_t columns;
    uint32_t is_complex;
    uint32_t name_bytes;
};

/* 0 if the header is none. */
static double version_4_bytes(const void *bytes)
{
    static const double widths[] = {8, 4, 4, 2, 2, 1};
    struct version_4_header header;
    memcpy(&header, bytes, sizeof header);
    if (header.type / 10 >= CABC_COUNT_OF(widths) || header.is_complex > 1 ||
        header.name_bytes < 2 || header.name_bytes > 64) {
        return 0;
    }
    return (double)sizeof header + header.name_bytes +
           widths[header.type / 10] * header.rows * header.columns * (1 + header.is_complex);
}

/* libmatio would read past the end. */
static bool version_4_is_whole(struct cabc_input_file *file)
{
    double offset = 0;
    for (size_t i = 0; i < CABC_MAT_MAX_VARIABLES && offset < (double)file->size; i++) {
        struct version_4_header header = {0};
        cabc_input_file_peek(file, (uint64_t)offset, &header, sizeof header);
        offset += version_4_bytes(&header);
    }
    return offset == (double)file->size;
}

bool cabc_is_mat(const struct cabc_head *head)
{
    const bool is_version_4 =
        cabc_has_suffix(head->name, ".mat") && version_4_bytes(head->bytes) > 0;
    const unsigned level = level_of(head->bytes);
    return is_version_4 ||
           ((level == LEVEL_5 || level == LEVEL_HDF5) && cabc_head_holds(head, "MAT"));
}

static struct cabc_encoding encoding_of(const matvar_t *variable)
{
    static const struct cabc_encoding encodings[] = {
        [MAT_C_DOUBLE] = {CABC_FLOAT, 8, false}, [MAT_C_SINGLE] = {CABC_FLOAT, 4, false},
        [MAT_C_INT8] = {CABC_SIGNED, 1, false},  [MAT_C_UINT8] = {CABC_UNSIGNED, 1, false},
        [MAT_C_INT16] = {CABC_SIGNED, 2, false}, [MAT_C_UINT16] = {CABC_UNSIGNED, 2, false},
        [MAT_C_INT32] = {CABC_SIGNED, 4, false}, [MAT_C_UINT32] = {CABC_UNSIGNED, 4, false},
        [MAT_C_INT64] = {CABC_SIGNED, 8, false}, [MAT_C_UINT64] = {CABC_UNSIGNED, 8, false},
    };
    const bool is_known = (size_t)variable->class_type < CABC_COUNT_OF(encodings);
    return is_known ? encodings[variable->class_type] : (struct cabc_encoding){0};
}

/* 0 unless it is a numeric array. */
static double elements_of(const matvar_t *variable)
{
    if (encoding_of(variable).bytes == 0 || variable->isLogical || variable->name == NULL ||
        variable->dims == NULL || variable->rank < 1 || variable->rank > CABC_MAX_AXES) {
        return 0;
    }
    double elements = 1;
    for (int axis = 0; axis < variable->rank; axis++) {
        elements *= (double)variable->dims[axis];
    }
    return elements;
}

/* The array of one of the listed names in any letter case, or of exactly this one. */
static matvar_t *find(const struct workspace *workspace, const char *list, const char *exact)
{
    for (size_t i = 0; i < workspace->count; i++) {
        matvar_t *variable = workspace->variable[i];
        if (elements_of(variable) > 0 &&
            (cabc_is_listed(list, variable->name, strlen(variable->name)) ||
             strcmp(variable->name, exact) == 0)) {
            return variable;
        }
    }
    return NULL;
}

/* Replaces `*value` if there is such a scalar, and it is at least a kilohertz. */
static void read_hz(struct workspace *workspace, const char *list, double *value)
{
    matvar_t *variable = find(workspace, list, "");
    if (variable == NULL || elements_of(variable) != 1 || variable->isComplex ||
        variable->rank != 2) {
        return;
    }
    union {
        double real;
        float single;
        int64_t integer; /* narrower ones fill its low end */
    } stored = {0};
    lib.Mat_VarReadData(workspace->mat, variable, &stored, (int[]){0, 0}, (int[]){1, 1},
                        (int[]){1, 1});
    const double hz = variable->class_type == MAT_C_DOUBLE   ? stored.real
                      : variable->class_type == MAT_C_SINGLE ? stored.single
                                                             : (double)stored.integer;
    *value = hz >= 1e3 && isfinite(hz) ? hz : *value;
}

static bool make_a_pair(const matvar_t *i, const matvar_t *q)
{
    return i != NULL && q != NULL && !i->isComplex && !q->isComplex && i->rank == q->rank &&
           i->class_type == q->class_type &&
           memcmp(i->dims, q->dims, (size_t)i->rank * sizeof *i->dims) == 0;
}

/* "rx", or "I,Q". */
static bool choose_selected(struct workspace *workspace)
{
    char first[256];
    snprintf(first, sizeof first, "%s", workspace->layout->selection);
    char *second = first;
    strsep(&second, ",");
    workspace->part[0] = find(workspace, "", first);
    workspace->part[1] = second != NULL ? find(workspace, "", second) : NULL;
    return second != NULL ? make_a_pair(workspace->part[0], workspace->part[1])
                          : workspace->part[0] != NULL;
}

/* Counts the long arrays, complex or real, and makes the last of them the samples. */
static size_t choose_long(struct workspace *workspace, bool is_complex)
{
    size_t count = 0;
    for (size_t i = 0; i < workspace->count; i++) {
        matvar_t *variable = workspace->variable[i];
        if (elements_of(variable) >= LEAST_ELEMENTS && (variable->isComplex != 0) == is_complex) {
            workspace->part[0] = variable;
            count++;
        }
    }
    return count;
}

static bool choose_plain(struct workspace *workspace)
{
    matvar_t *i = find(workspace, CABC_NAMES_OF_I, "");
    matvar_t *q = find(workspace, CABC_NAMES_OF_Q, "");
    const bool has_pair = make_a_pair(i, q) && elements_of(i) >= LEAST_ELEMENTS;
    const size_t complex_arrays = choose_long(workspace, true);
    if (complex_arrays == 0 && has_pair) {
        workspace->part[0] = i;
        workspace->part[1] = q;
        return true;
    }
    return complex_arrays == 0 ? choose_long(workspace, false) == 1 : complex_arrays == 1;
}

static enum cabc_status choose(struct workspace *workspace, struct cabc_error *error)
{
    struct cabc_layout *layout = workspace->layout;
    if (cabc_has_selection(layout) ? choose_selected(workspace) : choose_plain(workspace)) {
        layout->selection = NULL;
        return CABC_OK;
    }
    char list[160] = "";
    for (size_t i = 0; i < workspace->count; i++) {
        if (elements_of(workspace->variable[i]) >= LEAST_ELEMENTS) {
            snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s",
                     list[0] != '\0' ? ", " : "", workspace->variable[i]->name);
        }
    }
    if (list[0] == '\0') {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: holds no long numeric array; save the samples as a variable of their "
                         "own, outside any struct, cell or object",
                         layout->file.name);
    }
    return CABC_FAIL(error, CABC_FAILED,
                     "%s: its long arrays are %s; choose with --select NAME, or --select I,Q for "
                     "two real ones",
                     layout->file.name, list);
}

/* The next elements in storage order: whole slices across the axes before time, a stretch of time,
 * and one index on the axes after it. Returns how many they are. */
static size_t next_slab(const matvar_t *variable, uint64_t done, int *start, int *edge)
{
    size_t count = 1;
    bool before_time = true;
    for (int axis = 0; axis < variable->rank; axis++) {
        const size_t length = variable->dims[axis];
        start[axis] = (int)(done % length);
        edge[axis] = before_time ? (int)CABC_MIN(length - done % length, PIECE / count) : 1;
        before_time = before_time && (size_t)edge[axis] == length;
        count *= (size_t)edge[axis];
        done /= length;
    }
    return count;
}

/* Reads the next elements into the workspace's pieces. Returns how many, or 0 if that fails.
 * libmatio ignores where a slab of whole columns starts, except in version 7.3; and there it is
 * slow to read by a linear index. */
static size_t read_piece(struct workspace *workspace, matvar_t *variable, uint64_t done)
{
    mat_complex_split_t parts = {workspace->piece[0], workspace->piece[1]};
    void *data = variable->isComplex ? &parts : parts.Re;
    int start[CABC_MAX_AXES] = {0};
    int stride[CABC_MAX_AXES] = {1, 1, 1, 1, 1, 1, 1, 1};
    int edge[CABC_MAX_AXES] = {0};
    const size_t count = next_slab(variable, done, start, edge);
    const int failure =
        lib.Mat_GetVersion(workspace->mat) == MAT_FT_MAT73
            ? lib.Mat_VarReadData(workspace->mat, variable, data, start, stride, edge)
            : lib.Mat_VarReadDataLinear(workspace->mat, variable, data, (int)done, 1, (int)count);
    return failure == 0 ? count : 0;
}

/* Writes the variable at that offset, and its imaginary part after it. */
static enum cabc_status copy(struct workspace *workspace, matvar_t *variable, uint64_t offset,
                             struct cabc_input_file *spool, struct cabc_error *error)
{
    const uint64_t elements = (uint64_t)elements_of(variable);
    const size_t bytes = encoding_of(variable).bytes;
    for (uint64_t done = 0, count = 0; done < elements; done += count) {
        count = read_piece(workspace, variable, done);
        if (count == 0) {
            return CABC_FAIL(error, CABC_FAILED, "%s: the variable %s is damaged", spool->name,
                             variable->name);
        }
        for (size_t part = 0; part < (variable->isComplex ? 2 : 1); part++) {
            if (cabc_spool_write(spool, offset + (part * elements + done) * bytes,
                                 workspace->piece[part], count * bytes, error) != CABC_OK) {
                return CABC_FAILED;
            }
        }
    }
    return CABC_OK;
}

static enum cabc_status copy_samples(struct workspace *workspace, struct cabc_error *error)
{
    struct cabc_layout *layout = workspace->layout;
    matvar_t *const *part = workspace->part;
    struct cabc_array array = {
        .axes = (size_t)part[0]->rank,
        .column_major = true,
        .kind = part[0]->isComplex || part[1] != NULL ? CABC_ARRAY_SPLIT : CABC_ARRAY_REAL,
    };
    for (size_t axis = 0; axis < array.axes; axis++) {
        array.length[axis] = part[0]->dims[axis];
    }
    uint64_t values = 0;
    if (cabc_array_describe(&array, layout, &values, error) != CABC_OK) {
        return CABC_FAILED;
    }
    layout->encoding = encoding_of(part[0]);
    layout->end_byte = values * layout->encoding.bytes;
    if (elements_of(part[0]) > INT_MAX) {
        return CABC_FAIL(error, CABC_FAILED, "%s: %s has more than the limit of 2^31 elements",
                         layout->file.name, part[0]->name);
    }
    if (cabc_check_expansion(&layout->file, UINT64_MAX, layout->end_byte, error) != CABC_OK) {
        return CABC_FAILED;
    }
    struct cabc_input_file spool;
    enum cabc_status status = cabc_spool_create(&spool, &layout->file, error);
    for (size_t i = 0; i < 2 && part[i] != NULL && status == CABC_OK; i++) {
        status = copy(workspace, part[i], spool.size, &spool, error);
    }
    return cabc_spool_finish(&spool, &layout->file, status);
}

static enum cabc_status fail_as_damaged(const struct cabc_input_file *file,
                                        struct cabc_error *error)
{
    return CABC_FAIL(error, CABC_FAILED, "%s: the MATLAB file is empty, cut short or damaged",
                     file->name);
}

/* libmatio opens a file only by its name. */
static enum cabc_status find_path(struct cabc_input_file *file, char path[PATH_MAX],
                                  struct cabc_error *error)
{
    unsigned char header[CABC_MAT_HEADER_BYTES] = {0};
    cabc_input_file_peek(file, 0, header, sizeof header);
    const unsigned level = level_of(header);
    if (level == LEVEL_HDF5 && !file->is_at_path) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: a MATLAB file of version 7.3 is read only by its own name; unpack it",
                         file->name);
    }
    const enum cabc_status status = level == LEVEL_5   ? cabc_mat_inflate(file, error)
                                    : file->is_at_path ? CABC_OK
                                                       : cabc_spool_copy(file, error);
    if (status == CABC_OK && level != LEVEL_5 && level != LEVEL_HDF5 && !version_4_is_whole(file)) {
        return fail_as_damaged(file, error);
    }
    if (file->is_at_path) {
        memcpy(path, file->name, PATH_MAX);
    } else {
        snprintf(path, PATH_MAX, "/dev/fd/%d", file->descriptor);
    }
    return status;
}

static void ignore_message(int level, char *message)
{
    (void)level;
    (void)message;
}

static enum cabc_status read_workspace(struct workspace *workspace, const char *path,
                                       struct cabc_error *error)
{
    lib.Mat_LogInitFunc("cabc", ignore_message);
    workspace->mat = lib.Mat_Open(path, MAT_ACC_RDONLY);
    while (workspace->mat != NULL && workspace->count < CABC_MAT_MAX_VARIABLES &&
           (workspace->variable[workspace->count] = lib.Mat_VarReadNextInfo(workspace->mat)) !=
               NULL) {
        workspace->count++;
    }
    if (workspace->count == 0) {
        lib.Mat_Close(workspace->mat);
        return fail_as_damaged(&workspace->layout->file, error);
    }
    read_hz(workspace, RATE_NAMES, &workspace->layout->rate_hz);
    read_hz(workspace, FREQUENCY_NAMES, &workspace->layout->freq_hz);
    const enum cabc_status status =
        choose(workspace, error) == CABC_OK ? copy_samples(workspace, error) : CABC_FAILED;
    for (size_t i = 0; i < workspace->count; i++) {
        lib.Mat_VarFree(workspace->variable[i]);
    }
    lib.Mat_Close(workspace->mat);
    return status;
}

enum cabc_status cabc_mat_open(struct cabc_layout *layout, struct cabc_error *error)
{
    char path[PATH_MAX];
    if (cabc_lazy_load(&library, layout->file.name, error) != CABC_OK ||
        find_path(&layout->file, path, error) != CABC_OK) {
        return CABC_FAILED;
    }
    struct workspace *workspace = calloc(1, sizeof *workspace);
    if (workspace == NULL) {
        return CABC_OUT_OF_MEMORY(error);
    }
    workspace->layout = layout;
    const enum cabc_status status = read_workspace(workspace, path, error);
    free(workspace);
    return status;
}
