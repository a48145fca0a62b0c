#include "waveform/stream.h"

#include "base/numeric.h"
#include "waveform/waveform.h"

/* The DC offset is the mean of about this many samples, so that the signal's own mean is lost in
 * any noise. */
static const double DC_MEMORY_SAMPLES = 1 << 20;

void cabc_packet_stream_init(struct cabc_packet_stream *stream, size_t antennas, size_t span,
                             size_t margin, struct cabc_arena *arena)
{
    *stream = (struct cabc_packet_stream){
        .kernels = CABC_SIMD_PICK(cabc_kernels, cabc_simd_best()),
        .margin = (int64_t)margin,
    };
    cabc_history_init(&stream->history, antennas, span + CABC_MAX_PUSH, arena);
}

void cabc_packet_stream_restart(struct cabc_packet_stream *stream)
{
    cabc_history_restart(&stream->history, stream->input_end - stream->margin);
    cabc_history_append(&stream->history, NULL, (size_t)stream->margin);
    stream->dc_end = stream->input_end;
    stream->dc_samples = 0;
}

void cabc_packet_stream_append(struct cabc_packet_stream *stream,
                               const float complex *const *samples, size_t count)
{
    cabc_history_append(&stream->history, samples, count);
    stream->input_end = stream->history.end;
}

void cabc_packet_stream_reach(struct cabc_packet_stream *stream, int64_t end)
{
    if (end > stream->history.end) {
        cabc_history_append(&stream->history, NULL, (size_t)(end - stream->history.end));
    }
    stream->dc_end = CABC_MAX(stream->dc_end, stream->history.kept);
    const int64_t fresh = CABC_MIN(end, stream->input_end) - stream->dc_end;
    if (fresh < CABC_KERNEL_STEP) {
        return;
    }
    const size_t count = (size_t)(fresh - fresh % CABC_KERNEL_STEP);
    stream->dc_samples = fmin(stream->dc_samples, DC_MEMORY_SAMPLES) + (double)count;
    const float share = (float)((double)count / stream->dc_samples);
    for (size_t m = 0; m < stream->history.antennas; m++) {
        const float complex sum =
            stream->kernels->sum(cabc_history_at(&stream->history, m, stream->dc_end), count);
        stream->dc[m] = (1 - share) * stream->dc[m] + share * sum / (float)count;
    }
    stream->dc_end += (int64_t)count;
}
