/* The tag's serial commands. Each is a line, and gets one line back:
 *
 *     get                        ok id=1 mode=message ... message=68656c6c6f
 *     set id=7 message=6869      likewise, once all of it is applied and stored
 *     send any text              ok, once it is queued as a message of the uart mode
 *     queued                     ok queued=1: the messages that are not yet sent in full
 *     anything else              error REASON, and nothing changes
 */
#ifndef CABC_CORE_COMMAND_H
#define CABC_CORE_COMMAND_H

#include "core/settings.h"

#define CABC_TAG_BAUD 38400
#define CABC_TAG_LINE_BYTES 224

/* Starts out as {0}. */
struct cabc_tag_line {
    uint8_t length;
    const char *fault; /* why the line will be refused, or NULL */
    char text[CABC_TAG_LINE_BYTES + 1];
};

/* What a command acts on. */
struct cabc_tag_device {
    struct cabc_tag_settings *settings;
    void (*apply)(void *user); /* after the settings changed */
    bool (*send)(void *user,
                 const struct cabc_tag_payload *payload); /* false if there is no room */
    uint8_t (*queued)(void *user);
    void (*put)(void *user, char c);
    void *user;
};

/* Takes the next byte from the port, and executes the line if that ends it. */
void cabc_tag_take_byte(struct cabc_tag_line *line, uint8_t byte,
                        const struct cabc_tag_device *device);

/* Notes that the port lost or garbled a byte here. */
void cabc_tag_take_loss(struct cabc_tag_line *line);

/* Reads "key=value" pairs into the settings, in place. Returns NULL, or the reason for refusing,
 * after which the settings are half changed. */
const char *cabc_tag_parse_settings(char *text, struct cabc_tag_settings *settings);

/* Writes them all, each after a space. An interval of 0 is left out, so that a host which does not
 * know that key can still read the reply. */
void cabc_tag_put_settings(const struct cabc_tag_settings *settings,
                           void (*put)(void *user, char c), void *user);

#endif
