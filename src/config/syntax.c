#include "config/syntax.h"

#include "base/number.h"

#include <stdio.h>
#include <string.h>

enum {
    MAX_NESTING = 8,   /* keys need one level, and a list one more */
    MAX_VALUES = 4096, /* libconfig's time grows with the square of their number */
};

static const char NO_BREAK_SPACE[] = "\xc2\xa0";

struct scanner {
    const char *at;
    struct cabc_text *out;
    unsigned line;
    unsigned key_line; /* of the last separator */
    unsigned nesting;
    unsigned lists; /* how many of those levels are lists, where every word is a value */
    unsigned values;
    bool wants_value;
    const char *problem;
};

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
    scanner->line += *scanner->at == '\n';
    scanner->at += count;
}

static void skip_block_comment(struct scanner *scanner)
{
    const char *end = strstr(scanner->at + 2, "*/");
    if (end == NULL) {
        scanner->problem = "this comment is never closed; end it with */";
        return;
    }
    for (; scanner->at < end + 2; scanner->at++) {
        scanner->line += *scanner->at == '\n';
        emit(scanner, *scanner->at == '\n' ? "\n" : " ");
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

/* libconfig would join [0 5] into "05", and leaks a string that stands anywhere else. */
static void begin_value(struct scanner *scanner)
{
    if (!scanner->wants_value) {
        scanner->problem = "syntax error; write `key = value;` with the key unquoted, and commas "
                           "between the items of a list";
    }
    scanner->wants_value = false;
    emit(scanner, "\"");
}

static void copy_string(struct scanner *scanner)
{
    const char quote = *scanner->at++;
    begin_value(scanner);
    while (*scanner->at != quote && scanner->problem == NULL) {
        if (*scanner->at == '\0' || *scanner->at == '\n') {
            scanner->problem = "these quotes are not closed on their line";
        } else if (starts_with(scanner->at, "\\x00")) {
            scanner->problem = "a value cannot hold a zero byte";
        } else if (scanner->at[0] == '\\' && scanner->at[1] != '\0' &&
                   strchr("\"\\fnrtx", scanner->at[1]) != NULL) {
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
    return *at == 'L' && at > word && ends_word(at + strspn(at, "L")) &&
           word + strspn(word, "+-0123456789") == at;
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
    const char bracket = *scanner->at;
    if (strchr("{[(", bracket) != NULL) {
        scanner->nesting++;
        scanner->lists += bracket != '{';
    } else if (scanner->nesting > 0) {
        scanner->nesting--;
        scanner->lists -= bracket != '}' && scanner->lists > 0;
    }
    if (scanner->nesting > MAX_NESTING) {
        scanner->problem = "brackets are nested more than 8 deep";
    }
    scanner->wants_value = bracket == '[' || bracket == '(';
    copy(scanner, 1);
}

static void copy_separator(struct scanner *scanner)
{
    scanner->wants_value = strchr(scanner->lists > 0 ? "," : "=:", *scanner->at) != NULL;
    scanner->key_line = scanner->line;
    scanner->values += *scanner->at != ';';
    copy(scanner, 1);
}

static void rename_include(struct scanner *scanner)
{
    char name[64];
    snprintf(name, sizeof name, " %s%u =", CABC_SYNTAX_INCLUDE, scanner->values++);
    emit(scanner, name);
    scanner->at += strlen("@include");
    scanner->wants_value = true;
}

static void scan_token(struct scanner *scanner)
{
    const char c = *scanner->at;
    if (c == '#' || starts_with(scanner->at, "//")) {
        scanner->at += strcspn(scanner->at, "\n");
    } else if (starts_with(scanner->at, "/*")) {
        skip_block_comment(scanner);
    } else if (starts_with(scanner->at, NO_BREAK_SPACE)) {
        emit(scanner, " ");
        scanner->at += strlen(NO_BREAK_SPACE);
    } else if (c == '"' || c == '\'') {
        copy_string(scanner);
    } else if (strchr("{[()]}", c) != NULL) {
        copy_bracket(scanner);
    } else if (strchr("=:;,", c) != NULL) {
        copy_separator(scanner);
    } else if (starts_with(scanner->at, "@include")) {
        rename_include(scanner);
    } else if ((scanner->wants_value || scanner->lists > 0) && !ends_word(scanner->at)) {
        quote_word(scanner);
    } else if (c == '.') {
        emit(scanner, (const char[]){CABC_SYNTAX_DOT, '\0'});
        scanner->at++;
    } else {
        copy(scanner, 1);
    }
    if (scanner->values > MAX_VALUES) {
        scanner->problem = "more than 4096 values; is it the right file?";
    }
}

enum cabc_status cabc_syntax_prepare(const char *typed, const char *name,
                                     struct cabc_text *prepared, struct cabc_error *error)
{
    struct scanner scanner = {.at = typed, .out = prepared, .line = 1};
    emit(&scanner, "");
    while (*scanner.at != '\0' && scanner.problem == NULL) {
        scan_token(&scanner);
    }
    if (scanner.problem != NULL) {
        return CABC_FAIL(error, CABC_INVALID, "%s:%u: %s", name, scanner.line, scanner.problem);
    }
    return prepared->failed ? CABC_OUT_OF_MEMORY(error) : CABC_OK;
}
