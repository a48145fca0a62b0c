/* Finds the recording in an archive or a compressed file. Each of these turns the layout's file
 * into what it holds; a SigMF archive also fills in the rest of the layout. */
#ifndef CABC_IQ_ARCHIVE_H
#define CABC_IQ_ARCHIVE_H

#include "iq/file/layout.h"

enum cabc_status cabc_compressed_open(struct cabc_layout *layout, struct cabc_error *error);
enum cabc_status cabc_tar_open(struct cabc_layout *layout, struct cabc_error *error);

/* Also for 7z, which likewise lists its members at the end. */
enum cabc_status cabc_zip_open(struct cabc_layout *layout, struct cabc_error *error);

#endif
