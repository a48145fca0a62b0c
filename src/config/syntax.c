#include "config/syntax.h"

#include "base/number.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
    MAX_NESTING = 8,   /* keys need one level, and a list one more */
    MAX_VALUES = 4096, /* libconfig's time grows with the square of their number */
};

static const char NO_BREAK_SPACE[] = "\xc2\xa0";
static const char DOT = '*';               /* stands for the dot in tag.spreading */
static const char INCLUDE[] = "**include"; /* begins the name of a setting that is an include */
static const char OPEN_QUOTES[] = "these quotes are not closed on their line";

struct scanner {
    const char *at;
    const struct cabc_syntax_source *source;
    struct cabc_text *out;
    unsigned line;
    unsigned key_line;         /* of the last separator */
    unsigned long_string_line; /* of the first string to span lines, perhaps left open */
    unsigned spliced;          /* how deep the scanner is in files included within a value */
    unsigned nesting;
    unsigned lists; /* a bit for each level, the innermost lowest: whether it is a list */
    unsigned values;
    bool wants_value;
    bool after_string;
    bool holds_comma; /* until an item follows: libconfig 1.5 allows none to end a list */
    const char *problem;
    struct cabc_error include_error;
};

static void scan(struct scanner *scanner);

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static void emit(struct scanner *scanner, const char *text)
{
    cabc_text_append(scanner->out, text, strlen(text));
}

static void copy(struct scanner *scanner, size_t count)
{
    cabc_text_append(scanner->out, scanner->at, count);
    scanner->at += count;
}

/* A file included within a value stands on the line of its @include. */
static void skip_space(struct scanner *scanner)
{
    const bool ends_line = *scanner->at++ == '\n' && scanner->spliced == 0;
    scanner->line += ends_line;
    emit(scanner, ends_line ? "\n" : " ");
}

static bool in_list(const struct scanner *scanner)
{
    return (scanner->lists & 1) != 0;
}

static void skip_block_comment(struct scanner *scanner)
{
    const char *end = strstr(scanner->at + 2, "*/");
    if (end == NULL) {
        scanner->problem = "this comment is never closed; end it with */";
        return;
    }
    while (scanner->at < end + 2) {
        skip_space(scanner);
    }
}

static void copy_character(struct scanner *scanner)
{
    const size_t length = cabc_utf8_length(scanner->at);
    if (length == 0) {
        scanner->problem = "this value is not UTF-8; save the file as UTF-8";
    } else if (*scanner->at == '"' || *scanner->at == '\\') {
        emit(scanner, "\\");
        copy(scanner, 1);
    } else {
        copy(scanner, length);
    }
}

static void emit_held_comma(struct scanner *scanner)
{
    emit(scanner, scanner->holds_comma ? "," : "");
    scanner->holds_comma = false;
}

/* libconfig would join [0 5] into "05", and leaks a string that stands anywhere else. */
static void begin_value(struct scanner *scanner)
{
    if (!scanner->wants_value) {
        scanner->problem = "syntax error; write `key = value;` with the key unquoted, and commas "
                           "between the items of a list";
    }
    scanner->wants_value = false;
    emit_held_comma(scanner);
    emit(scanner, "\"");
}

/* As in C, strings side by side are joined. One in double quotes may span lines. */
static void copy_string(struct scanner *scanner)
{
    const char quote = *scanner->at++;
    scanner->wants_value |= scanner->after_string;
    begin_value(scanner);
    while (*scanner->at != quote && scanner->problem == NULL) {
        if (*scanner->at == '\0' || (*scanner->at == '\n' && quote != '"')) {
            scanner->problem = OPEN_QUOTES;
        } else if (*scanner->at == '\n') {
            if (scanner->long_string_line == 0) {
                scanner->long_string_line = scanner->line;
            }
            emit(scanner, "\\n\"");
            skip_space(scanner);
            emit(scanner, "\"");
        } else if (strncasecmp(scanner->at, "\\x00", 4) == 0) {
            scanner->problem = "a value cannot hold a zero byte";
        } else if (scanner->at[0] == '\\' && scanner->at[1] != '\0' &&
                   strchr("\"\\fnrtxX", scanner->at[1]) != NULL) {
            copy(scanner, 2);
        } else {
            copy_character(scanner);
        }
    }
    scanner->at += *scanner->at == quote;
    emit(scanner, "\"");
}

static bool ends_word(const char *text)
{
    return *text == '\0' || strchr(" \t\n\f;,{}[]()\"#", *text) != NULL ||
           starts_with(text, "//") || starts_with(text, "/*") || starts_with(text, NO_BREAK_SPACE);
}

/* libconfig marks a 64-bit integer with L or LL. */
static bool is_long_suffix(const char *word, const char *at)
{
    if (*at != 'L' || at == word) {
        return false;
    }
    const size_t digits = strncasecmp(word, "0x", 2) == 0
                              ? 2 + strspn(word + 2, "0123456789abcdefABCDEF")
                              : strspn(word, "+-0123456789");
    return word + digits == at && ends_word(at + strspn(at, "L"));
}

/* The length of a frequency such as "5180 MHz" that starts the text, space and all; or else 0. */
static size_t spaced_frequency_length(const char *text)
{
    char figure[64];
    size_t length = strspn(text, "+-.0123456789eE");
    length += strspn(text + length, " ");
    const size_t unit = strspn(text + length, "kKMGHhzSsp/");
    length += unit;
    snprintf(figure, sizeof figure, "%.*s", (int)length, text);
    const bool is_whole =
        unit >= strlen("Hz") && length < sizeof figure && ends_word(text + length);
    return is_whole && cabc_parse_hz(figure, &(double){0}) ? length : 0;
}

/* A word that opens its line and is followed by "=" is the next key, not a value. */
static bool is_next_key(const struct scanner *scanner)
{
    const char *end = scanner->at + strcspn(scanner->at, " \t\n=");
    return scanner->wants_value && scanner->line > scanner->key_line &&
           end[strspn(end, " \t")] == '=';
}

static void quote_word(struct scanner *scanner)
{
    static const char curly_quote[] = "\xe2\x80"; /* and other typographic punctuation */
    if (starts_with(scanner->at, curly_quote)) {
        scanner->problem = "a word processor has changed these quotes or dashes; type plain ones";
    }
    if (is_next_key(scanner)) {
        scanner->line = scanner->key_line;
        scanner->problem = "this key has no value; give it one, or remove the line";
    }
    const char *word = scanner->at;
    begin_value(scanner);
    copy(scanner, spaced_frequency_length(word));
    while (!ends_word(scanner->at) && scanner->problem == NULL) {
        if (is_long_suffix(word, scanner->at)) {
            scanner->at += strspn(scanner->at, "L");
        } else {
            copy_character(scanner);
        }
    }
    emit(scanner, "\"");
}

static void copy_bracket(struct scanner *scanner)
{
    const char bracket = *scanner->at++;
    if (strchr("{[(", bracket) != NULL) {
        emit_held_comma(scanner);
        scanner->nesting++;
        scanner->lists = scanner->lists << 1 | (bracket != '{');
    } else if (scanner->nesting > 0) {
        scanner->nesting--;
        scanner->lists >>= 1;
    }
    if (scanner->nesting > MAX_NESTING) {
        scanner->problem = "brackets are nested more than 8 deep";
    }
    scanner->wants_value = bracket == '[' || bracket == '(';
    scanner->holds_comma = false;
    emit(scanner, (const char[]){bracket == '[' ? '(' : bracket == ']' ? ')' : bracket, '\0'});
}

static void copy_separator(struct scanner *scanner)
{
    const char separator = *scanner->at++;
    emit_held_comma(scanner);
    scanner->holds_comma = in_list(scanner) && separator == ',' && !scanner->wants_value;
    scanner->wants_value = strchr(in_list(scanner) ? "," : "=:", separator) != NULL;
    scanner->key_line = scanner->line;
    scanner->values += separator != ';';
    emit(scanner, scanner->holds_comma ? "" : (const char[]){separator, '\0'});
}

/* Scans the named file in place of the directive. */
static void splice_include(struct scanner *scanner)
{
    char name[PATH_MAX];
    int length = 0;
    if (scanner->source->read == NULL ||
        sscanf(scanner->at, " \"%4095[^\"\n]\"%n", name, &length) != 1 || length == 0) {
        scanner->problem = "@include takes a file's name in quotes, and works only in a file";
        return;
    }
    const char *const after = scanner->at + length;
    struct cabc_text text = {0};
    if (scanner->source->read(scanner->source->user, name, &text, &scanner->include_error) ==
        CABC_OK) {
        scanner->at = text.bytes;
        scanner->spliced++;
        scan(scanner);
        scanner->spliced--;
    } else {
        scanner->problem = scanner->include_error.message;
    }
    scanner->at = after;
    cabc_text_free(&text);
}

/* Among settings, an include becomes one, so that later settings may override the file's. */
static void scan_include(struct scanner *scanner)
{
    scanner->at += strlen("@include");
    if (scanner->wants_value || scanner->lists != 0) {
        splice_include(scanner);
        return;
    }
    char name[64];
    snprintf(name, sizeof name, " %s%u =", INCLUDE, scanner->values++);
    emit(scanner, name);
    scanner->wants_value = true;
}

/* Returns false if no comment or space comes next. */
static bool skip_blank(struct scanner *scanner)
{
    if (*scanner->at == '#' || starts_with(scanner->at, "//")) {
        scanner->at += strcspn(scanner->at, "\n");
    } else if (starts_with(scanner->at, "/*")) {
        skip_block_comment(scanner);
    } else if (starts_with(scanner->at, NO_BREAK_SPACE)) {
        emit(scanner, " ");
        scanner->at += strlen(NO_BREAK_SPACE);
    } else if (strchr(" \t\n\f", *scanner->at) != NULL) {
        skip_space(scanner);
    } else {
        return false;
    }
    return true;
}

static void scan_token(struct scanner *scanner)
{
    const char c = *scanner->at;
    if (starts_with(scanner->at, "@include")) {
        scan_include(scanner);
        return;
    }
    if (c == '"' || c == '\'') {
        copy_string(scanner);
    } else if (strchr("{[()]}", c) != NULL) {
        copy_bracket(scanner);
    } else if (strchr("=:;,", c) != NULL) {
        copy_separator(scanner);
    } else if (scanner->wants_value || in_list(scanner)) {
        quote_word(scanner);
    } else {
        emit(scanner, (const char[]){c == '.' ? DOT : c, '\0'});
        scanner->at++;
    }
    scanner->after_string = c == '"' || c == '\'';
}

static void scan(struct scanner *scanner)
{
    while (*scanner->at != '\0' && scanner->problem == NULL) {
        if (!skip_blank(scanner)) {
            scan_token(scanner);
        }
        if (scanner->values > MAX_VALUES) {
            scanner->problem = "more than 4096 values; is it the right file?";
        }
    }
}

enum cabc_status cabc_syntax_parse(const char *typed, const struct cabc_syntax_source *source,
                                   config_t *parsed, struct cabc_error *error)
{
    struct cabc_text prepared = {0};
    struct scanner scanner = {.at = typed, .source = source, .out = &prepared, .line = 1};
    emit(&scanner, "");
    scan(&scanner);
    if (scanner.problem != NULL && scanner.long_string_line > 0) {
        scanner.line = scanner.long_string_line;
        scanner.problem = OPEN_QUOTES;
    }
    const bool failed = prepared.failed;
    if (scanner.problem == NULL && !failed && !config_read_string(parsed, prepared.bytes)) {
        scanner.line = (unsigned)config_error_line(parsed);
        scanner.problem = strstr(config_error_text(parsed), "duplicate") != NULL
                              ? "this key or section appears twice; keep one"
                              : "syntax error; write `key = value;`, text in \"quotes\", decimals "
                                "with a point, and sections as `name = { ... };`";
    }
    cabc_text_free(&prepared);
    if (scanner.problem != NULL) {
        return CABC_FAIL(error, CABC_INVALID, "%s:%u: %s", source->name, scanner.line,
                         scanner.problem);
    }
    return failed ? CABC_OUT_OF_MEMORY(error) : CABC_OK;
}

bool cabc_syntax_is_include(const config_setting_t *setting)
{
    return starts_with(config_setting_name(setting), INCLUDE);
}

struct cabc_setting_name cabc_syntax_name(const config_setting_t *setting)
{
    struct cabc_setting_name name;
    snprintf(name.text, sizeof name.text, "%s", config_setting_name(setting));
    for (char *dot = name.text; (dot = strchr(dot, DOT)) != NULL;) {
        *dot = '.';
    }
    return name;
}
