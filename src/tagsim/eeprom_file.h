/* Keeps the emulated tag's EEPROM in a file, byte for byte as avrdude reads it from a board. */
#ifndef CABC_TAGSIM_EEPROM_FILE_H
#define CABC_TAGSIM_EEPROM_FILE_H

#include "tagsim/board.h"

/* No path, or a file that is not there yet, gives an erased EEPROM. */
enum cabc_status cabc_eeprom_load(const char *path, uint8_t eeprom[CABC_BOARD_EEPROM_BYTES],
                                  struct cabc_error *error);
enum cabc_status cabc_eeprom_save(struct cabc_board *board, const char *path,
                                  struct cabc_error *error);

#endif
