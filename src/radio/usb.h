/* Why a radio on USB cannot be opened. Its driver seldom says, but Linux's own files do. */
#ifndef CABC_RADIO_USB_H
#define CABC_RADIO_USB_H

#include "radio/drivers.h"

struct cabc_usb_advice {
    char text[320];
};

/* Says whether the radio is absent, forbidden or busy, with the remedy; or lists all three, if the
 * files do not tell. It looks at sys/ and dev/ under `root`, and opens no device. */
struct cabc_usb_advice cabc_usb_advise(const struct cabc_driver *driver, const char *root);

#endif
