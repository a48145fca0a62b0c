/* What a receiver reports. Pointers in an event are valid only during the callback.
 * Later releases may add event types, and fields at the end of each struct. */
#ifndef CABC_EVENT_H
#define CABC_EVENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CABC_MAX_ANTENNAS 8
#define CABC_MAX_TAG_BYTES 32

enum cabc_frame_format {
    CABC_FORMAT_LEGACY,  /* 802.11a/g */
    CABC_FORMAT_HT,      /* 802.11n */
    CABC_FORMAT_OFDM,    /* the paper's continuous OFDM */
    CABC_FORMAT_CARRIER, /* the paper's single carrier */
    CABC_FORMAT_DSSS,    /* 802.11b */
    CABC_FORMAT_VHT,     /* 802.11ac */
    CABC_FORMAT_HE,      /* 802.11ax */
};

/* One frame from the source. Each subframe of an A-MPDU is a frame of its own. */
struct cabc_frame {
    enum cabc_frame_format format;
    const uint8_t *data; /* ends in the 4-byte FCS */
    size_t length;
    bool fcs_ok;
    bool short_guard;
    bool aggregated;
    int mcs; /* -1 unless the format is HT, VHT or HE; HT's counts on with the streams */
    double rate_mbps;
    double snr_db;       /* per antenna, over the waveform's own sample rate */
    double cfo_hz;       /* the source's carrier minus the receiver's */
    double power_dbfs;   /* mean power per antenna; 0 is a magnitude of 1 */
    double clock_ppm;    /* how fast the source's sample clock runs against the receiver's */
    uint64_t samples;    /* the length of the packet, in input samples */
    bool short_preamble; /* of 802.11b */
    bool ldpc;           /* this and the rest: from 802.11n on */
    bool stbc;
    unsigned streams;  /* spatial streams */
    unsigned guard_ns; /* the data symbols' guard interval */
    unsigned ltf_size; /* of 802.11ax: its training symbols are 1, 2 or 4 times 3.2 us long */
};

/* One message from a tag, reported once however often the tag repeats it. */
struct cabc_tag_message {
    unsigned id;
    unsigned seq;
    const uint8_t *data;
    size_t length;
    double level_db; /* the tag path's power over the direct path's */
    /* The coded symbols heard before decoding succeeded, and how many of them were wrong. */
    unsigned raw_symbols;
    unsigned raw_errors;
    bool has_timing;    /* whether the next two were measured */
    double delay_us;    /* how late the tag starts */
    double clock_ppm;   /* how fast its clock runs against the source's */
    unsigned spreading; /* its chips per symbol */
    double phase_deg;   /* of its path at rest against the direct path, from -180 to 180 */
};

/* What the receiver estimated from one packet. Complex values are pairs of floats, I then Q. */
struct cabc_estimates {
    size_t antennas;
    size_t subcarriers;    /* from the lowest frequency up; unused ones are zero */
    const float *h_direct; /* [antennas][subcarriers], complex */
    const float *h_tag;    /* likewise; NULL where no tag was seen */
    double tag_level_db;   /* meaningful with h_tag */
    size_t source_count;
    const float *source; /* some equalised source symbols, complex, unit mean power */
    size_t chip_count;
    const float *chips; /* the tag's soft chips from its first on: +1 or -1 plus noise */
};

/* What one tag sent during one packet, before error correction, whether or not a message comes of
 * it. A tag in square mode has bursts too. */
struct cabc_burst {
    int id;             /* -1 while the tag is not known by its messages */
    unsigned spreading; /* 0 while unknown */
    double level_db;    /* the tag path's power over the direct path's */
    size_t chip_count;
    const float *chips; /* soft, from the first after the lead: +1 or -1 plus noise */
};

/* One OFDM symbol, or the K symbols of a single carrier under one chip, ready for a detector:
 *
 *     received = (h_direct + c * h_tag) * source + noise
 *
 * Timing, carrier offset and the carrier's phase have been taken off. Values are complex, from the
 * lowest frequency up, and unused subcarriers have channels of zero. */
struct cabc_symbols {
    size_t index; /* among the packet's data symbols, which come in order */
    size_t count; /* of those */
    size_t chip;  /* the one of the tag's burst that lies under the middle of this symbol */
    size_t antennas;
    size_t subcarriers;
    const float *received; /* [antennas][subcarriers], as are the next two */
    const float *h_direct;
    const float *h_tag;   /* NULL where no tag was seen */
    const float *source;  /* [subcarriers] as decoded, with the pilots; of unit mean power */
    double noise_power;   /* in one received value */
    unsigned source_bits; /* in each data point: 1 for BPSK, 2 for QPSK, and so on; 0 on 802.11b */
    bool fcs_ok;          /* if so, `source` is what was sent */
};

enum cabc_event_type {
    CABC_EVENT_FRAME,
    CABC_EVENT_TAG,
    CABC_EVENT_ESTIMATES, /* only after cabc_receiver_want_estimates */
    CABC_EVENT_BURST,     /* only after cabc_receiver_want_bursts */
    CABC_EVENT_SYMBOLS,   /* only after cabc_receiver_want_symbols */
};

struct cabc_event {
    enum cabc_event_type type;
    /* The input sample at which the packet begins; for a tag message, the packet that completed
     * it. */
    uint64_t sample;
    const struct cabc_frame *frame; /* each of these is NULL unless it is the event's type */
    const struct cabc_tag_message *tag;
    const struct cabc_estimates *estimates;
    const struct cabc_burst *burst;
    const struct cabc_symbols *symbols;
};

typedef void cabc_event_handler(const struct cabc_event *event, void *user);

/* What became of the input, stage by stage. New counters are added at the end. */
enum cabc_counter {
    CABC_COUNT_SAMPLES,         /* pushed, per antenna */
    CABC_COUNT_SAMPLES_CLIPPED, /* I or Q at full scale */
    CABC_COUNT_SAMPLES_INVALID, /* NaN or infinite, and taken as zero */
    CABC_COUNT_ENERGY_BURSTS,   /* times that the power rose well above the noise floor */
    CABC_COUNT_PREAMBLES,
    CABC_COUNT_HEADERS_BAD,
    CABC_COUNT_HEADERS,
    CABC_COUNT_SKIPPED_MULTI_STREAM,
    CABC_COUNT_SKIPPED_40_MHZ,
    CABC_COUNT_SKIPPED_STBC,
    CABC_COUNT_SKIPPED_LDPC,
    CABC_COUNT_SKIPPED_GREENFIELD,
    CABC_COUNT_SKIPPED_SOUNDING, /* 802.11n packets that hold no data */
    CABC_COUNT_SKIPPED_VHT,      /* 802.11ac */
    CABC_COUNT_SKIPPED_HE,       /* 802.11ax and later */
    CABC_COUNT_SKIPPED_DSSS,     /* 802.11b */
    CABC_COUNT_TRUNCATED,        /* packets cut short by a gap, the end or another packet */
    CABC_COUNT_FRAMES,           /* with a good FCS */
    CABC_COUNT_FRAMES_BAD,
    CABC_COUNT_SECOND_PASSES,
    CABC_COUNT_SECOND_PASSES_SHED,
    CABC_COUNT_TAG_BURSTS, /* one for each tag that was seen on a packet */
    CABC_COUNT_TAG_MESSAGES,
    CABC_COUNT_TAG_MESSAGES_BAD, /* heard in part, and never decoded */
    CABC_COUNT_TAG_COLLISIONS,   /* packets with several tags, not all of which could be read */
    CABC_COUNTERS                /* grows with the list */
};

#endif
