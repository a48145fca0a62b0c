/* Ctrl-C, SIGTERM and SIGHUP as a request to finish in good order. */
#ifndef CABC_CLI_INTERRUPT_H
#define CABC_CLI_INTERRUPT_H

#include <stdbool.h>

/* From now on the first signal only sets the flag, and system calls go on. Another one, a second or
 * more later, ends the program at once. */
void cabc_catch_interrupts(void);

/* Any thread may ask. */
bool cabc_interrupted(void);

#endif
