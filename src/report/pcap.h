/* Frames for Wireshark: Wi-Fi with radiotap headers, and other waveforms as bare bytes. */
#ifndef CABC_REPORT_PCAP_H
#define CABC_REPORT_PCAP_H

#include "report/origin.h"
#include "report/outfile.h"

struct cabc_pcap;

/* Puts the file's header. The file and the origin must outlive the writer. */
struct cabc_pcap *cabc_pcap_create(struct cabc_outfile *file, const struct cabc_origin *origin,
                                   struct cabc_error *error);
void cabc_pcap_destroy(struct cabc_pcap *pcap);

void cabc_pcap_frame(struct cabc_pcap *pcap, const struct cabc_item *item);

#endif
