/*     | "\x93NUMPY" | major | minor | length: 2 bytes, or 4 from version 2 | dictionary | array |
 *
 * The dictionary is Python: {'descr': '<c8', 'fortran_order': False, 'shape': (2, 15920), } */
#include "iq/container/npy.h"

#include "base/numeric.h"
#include "iq/container/array.h"
#include "iq/file/spool.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_DICTIONARY_BYTES = 10000, /* NumPy's own limit */
    PREFIX_BYTES = 12,
};

static const char SPACES[] = " \t\n";

bool cabc_is_npy_table(const struct cabc_head *head)
{
    const char *text = (const char *)head->bytes + PREFIX_BYTES;
    const size_t length = strnlen(text, CABC_HEAD_BYTES - PREFIX_BYTES);
    size_t fields = 0;
    for (size_t i = 0; i + 1 < length && text[i] != '\n'; i++) {
        fields += text[i] == '(' && text[i + 1] == '\'';
    }
    return memcmp(head->bytes, "\x93NUMPY", 6) == 0 && fields > 2;
}

/* What follows the key and its colon, or "". */
static const char *value_of(const char *dictionary, const char *quoted_key)
{
    const char *key = strstr(dictionary, quoted_key);
    if (key == NULL) {
        return "";
    }
    key += strlen(quoted_key);
    return key + strspn(key, ": ");
}

static bool parse_shape(const char *text, struct cabc_array *array)
{
    if (*text++ != '(') {
        return false;
    }
    while (*text >= '0' && *text <= '9' && array->axes < CABC_MAX_AXES) {
        char *end = NULL;
        array->length[array->axes++] = strtoull(text, &end, 10);
        text = end + strspn(end, "L, "); /* Python 2 marks long integers */
    }
    return *text == ')';
}

/* A type such as <c8: byte order, kind and size. Or a record of two equal fields, I and Q. */
static bool parse_type(const char *text, struct cabc_encoding *encoding, struct cabc_array *array)
{
    char type[8] = "";
    char second[8] = "";
    char end = '\0';
    const bool is_record =
        sscanf(text, "[('%*[^']', '%7[^']'), ('%*[^']', '%7[^']')%c", type, second, &end) == 3;
    if (is_record ? end != ']' || strcmp(type, second) != 0 : sscanf(text, "'%7[^']'", type) != 1) {
        return false;
    }
    const bool is_complex = type[1] == 'c';
    if (!cabc_is_listed(is_record ? "f4 f8 i1 i2 i4 i8 u1 u2 u4 u8"
                                  : "f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 c8 c16",
                        type + 1, strlen(type + 1)) ||
        type[1] < 'a') {
        return false;
    }
    const size_t bytes = strtoul(type + 2, NULL, 10) / (is_complex ? 2 : 1);
    const enum cabc_number_kind kind = type[1] == 'i'   ? CABC_SIGNED
                                       : type[1] == 'u' ? CABC_UNSIGNED
                                                        : CABC_FLOAT;
    *encoding = (struct cabc_encoding){kind, bytes, type[0] == '>' && bytes > 1};
    array->kind = is_complex || is_record ? CABC_ARRAY_COMPLEX : CABC_ARRAY_REAL;
    return true;
}

static enum cabc_status read_header(struct cabc_layout *layout, struct cabc_array *array,
                                    struct cabc_error *error)
{
    struct cabc_input_file *file = &layout->file;
    unsigned char prefix[PREFIX_BYTES] = {0};
    char dictionary[MAX_DICTIONARY_BYTES + 1] = "";
    uint32_t length = 0;
    cabc_input_file_peek(file, 0, prefix, sizeof prefix);
    const size_t start = prefix[6] == 1 ? PREFIX_BYTES - 2 : PREFIX_BYTES;
    memcpy(&length, prefix + 8, start - 8);
    if (length > MAX_DICTIONARY_BYTES) {
        return CABC_FAIL(error, CABC_FAILED, "%s: its NumPy header exceeds the limit of %d bytes",
                         file->name, MAX_DICTIONARY_BYTES);
    }
    layout->first_byte = start + length;
    if (cabc_input_file_peek(file, start, dictionary, length) != length ||
        dictionary[strspn(dictionary, SPACES)] != '{' ||
        !parse_shape(value_of(dictionary, "'shape'"), array)) {
        return CABC_FAIL(error, CABC_FAILED, "%s: its NumPy header is damaged", file->name);
    }
    array->column_major = strncmp(value_of(dictionary, "'fortran_order'"), "True", 4) == 0;
    const char *type = value_of(dictionary, "'descr'");
    if (!parse_type(type, &layout->encoding, array)) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: the NumPy type %.*s is not read; save it as complex64", file->name,
                         (int)CABC_MIN(strcspn(type, *type == '[' ? "]" : ","), 60), type);
    }
    return CABC_OK;
}

enum cabc_status cabc_npy_open(struct cabc_layout *layout, struct cabc_error *error)
{
    struct cabc_input_file *file = &layout->file;
    struct cabc_array array = {0};
    uint64_t values = 0;
    if (read_header(layout, &array, error) != CABC_OK ||
        cabc_array_describe(&array, layout, &values, error) != CABC_OK ||
        (layout->planes.count > 0 && cabc_make_seekable(file, error) != CABC_OK)) {
        return CABC_FAILED;
    }
    layout->end_byte = layout->first_byte + values * layout->encoding.bytes;
    if (layout->planes.count > 0 && file->size < layout->end_byte) {
        return CABC_FAIL(error, CABC_FAILED,
                         "%s: is cut short, so a part of every sample is missing", file->name);
    }
    if (file->size > layout->end_byte && file->size != CABC_UNKNOWN_SIZE) {
        cabc_warn(file->warnings,
                  "%s: more follows the array, and was left out; join arrays before saving them",
                  file->name);
    }
    return CABC_OK;
}

void cabc_npy_header(char *header, size_t size, const char *type, bool column_major,
                     const char *shape)
{
    const size_t prefix = PREFIX_BYTES - 2;
    const size_t room = size - prefix;
    const char start[] = {'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, (char)room, (char)(room >> 8)};
    char *dictionary = (char *)memcpy(header, start, prefix) + prefix;
    snprintf(dictionary, room, "{'descr': %s, 'fortran_order': %s, 'shape': %s}", type,
             column_major ? "True" : "False", shape);
    for (char *order = dictionary; (order = strchr(order, '~')) != NULL;) {
        *order = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? '<' : '>';
    }
    const size_t used = strlen(dictionary);
    memset(dictionary + used, ' ', room - used);
    header[size - 1] = '\n';
}
