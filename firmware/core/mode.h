/* What a tag sends. These numbers are stored in EEPROM. */
#ifndef CABC_CORE_MODE_H
#define CABC_CORE_MODE_H

enum cabc_tag_mode {
    CABC_TAG_MESSAGE,
    CABC_TAG_PRBS,
    CABC_TAG_UART,
    CABC_TAG_ADC,
    CABC_TAG_SQUARE,
    CABC_TAG_MODES
};

#endif
