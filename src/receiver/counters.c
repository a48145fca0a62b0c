/* The counters' names, which are also their fields in the JSON summary. */
#include <cabc/receiver.h>

static const char *const names[CABC_COUNTERS] = {
    [CABC_COUNT_SAMPLES] = "samples",
    [CABC_COUNT_SAMPLES_CLIPPED] = "samples_clipped",
    [CABC_COUNT_SAMPLES_INVALID] = "samples_invalid",
    [CABC_COUNT_ENERGY_BURSTS] = "energy_bursts",
    [CABC_COUNT_PREAMBLES] = "preambles",
    [CABC_COUNT_HEADERS_BAD] = "headers_bad",
    [CABC_COUNT_HEADERS] = "headers",
    [CABC_COUNT_SKIPPED_MULTI_STREAM] = "skipped_multi_stream",
    [CABC_COUNT_SKIPPED_40_MHZ] = "skipped_40_mhz",
    [CABC_COUNT_SKIPPED_STBC] = "skipped_stbc",
    [CABC_COUNT_SKIPPED_LDPC] = "skipped_ldpc",
    [CABC_COUNT_SKIPPED_GREENFIELD] = "skipped_greenfield",
    [CABC_COUNT_SKIPPED_SOUNDING] = "skipped_sounding",
    [CABC_COUNT_SKIPPED_VHT] = "skipped_vht",
    [CABC_COUNT_SKIPPED_HE] = "skipped_he",
    [CABC_COUNT_SKIPPED_DSSS] = "skipped_dsss",
    [CABC_COUNT_TRUNCATED] = "truncated",
    [CABC_COUNT_FRAMES] = "frames",
    [CABC_COUNT_FRAMES_BAD] = "frames_bad",
    [CABC_COUNT_SECOND_PASSES] = "second_passes",
    [CABC_COUNT_SECOND_PASSES_SHED] = "second_passes_shed",
    [CABC_COUNT_TAG_BURSTS] = "tag_bursts",
    [CABC_COUNT_TAG_MESSAGES] = "tag_messages",
    [CABC_COUNT_TAG_MESSAGES_BAD] = "tag_messages_bad",
    [CABC_COUNT_TAG_COLLISIONS] = "tag_collisions",
};

const char *cabc_counter_name(enum cabc_counter counter)
{
    return (unsigned)counter < CABC_COUNTERS ? names[counter] : NULL;
}
