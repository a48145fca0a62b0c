/* Embeds the receiver: reads cf32 samples at 20 MS/s from stdin, and prints the tag's messages.
 *   cc example.c $(pkg-config --cflags --libs cabc) -o example
 *   cabc synth -o - --message hello | ./example */
#include <cabc/receiver.h>

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

enum {
    BLOCK_SAMPLES = 4096
};

static void print_message(const struct cabc_event *event, void *user)
{
    (void)user;
    if (event->type != CABC_EVENT_TAG) {
        return;
    }
    printf("tag %u: ", event->tag->id);
    for (size_t i = 0; i < event->tag->length; i++) {
        putchar(isprint(event->tag->data[i]) ? event->tag->data[i] : '.');
    }
    putchar('\n');
}

int main(void)
{
    struct cabc_error error;
    struct cabc_receiver *receiver = NULL;
    struct cabc_config *config = cabc_config_create(&error);
    if (config != NULL && cabc_config_set(config, "rate_mhz", "20", &error) == CABC_OK) {
        receiver = cabc_receiver_create(config, print_message, NULL, &error);
    }
    cabc_config_destroy(config);
    if (receiver == NULL) {
        fprintf(stderr, "%s\n", error.message);
        return (int)error.status;
    }

    float iq[2 * BLOCK_SAMPLES];
    size_t count = 0;
    while ((count = fread(iq, 2 * sizeof *iq, BLOCK_SAMPLES, stdin)) > 0) {
        cabc_receiver_push(receiver, iq, count);
    }
    cabc_receiver_flush(receiver);
    printf("%" PRIu64 " frames\n", cabc_receiver_count(receiver, CABC_COUNT_FRAMES));
    cabc_receiver_destroy(receiver);
    return ferror(stdin) ? 1 : 0;
}
