#include "tagsim/eeprom_file.h"

#include "report/outfile.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum cabc_status cabc_eeprom_load(const char *path, uint8_t eeprom[CABC_BOARD_EEPROM_BYTES],
                                  struct cabc_error *error)
{
    memset(eeprom, 0xff, CABC_BOARD_EEPROM_BYTES);
    FILE *file = path != NULL ? fopen(path, "rb") : NULL;
    if (file == NULL) {
        return path == NULL || errno == ENOENT
                   ? CABC_OK
                   : CABC_FAIL(error, CABC_FAILED, "%s: %s", path, strerror(errno));
    }
    const bool exact = fread(eeprom, CABC_BOARD_EEPROM_BYTES, 1, file) == 1 && fgetc(file) == EOF;
    fclose(file);
    return exact ? CABC_OK
                 : CABC_FAIL(error, CABC_FAILED, "%s is not an EEPROM's %d bytes", path,
                             CABC_BOARD_EEPROM_BYTES);
}

enum cabc_status cabc_eeprom_save(struct cabc_board *board, const char *path,
                                  struct cabc_error *error)
{
    uint8_t eeprom[CABC_BOARD_EEPROM_BYTES];
    struct cabc_outfile *file = cabc_outfile_open(path, error);
    if (file == NULL) {
        return CABC_FAILED;
    }
    cabc_board_read_eeprom(board, eeprom);
    cabc_put_bytes(file, eeprom, sizeof eeprom);
    return cabc_outfile_close(file, error);
}
