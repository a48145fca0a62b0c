/* How cabc reports failure. The library never prints and never exits. */
#ifndef CABC_ERROR_H
#define CABC_ERROR_H

#if defined(__GNUC__)
#define CABC_API __attribute__((visibility("default")))
#else
#define CABC_API
#endif

/* The values are the exit codes of the cabc program. */
enum cabc_status {
    CABC_OK = 0,
    CABC_FAILED = 1,  /* a file, a device or memory failed */
    CABC_INVALID = 2, /* an argument or a setting is wrong */
};

/* Filled by a call that fails. Every function that takes one also accepts NULL. */
struct cabc_error {
    enum cabc_status status;
    char message[512]; /* one line: the cause, then the remedy */
};

#endif
