/* Finds and opens the two files of a SigMF recording. */
#ifndef CABC_IQ_SIGMF_FILES_H
#define CABC_IQ_SIGMF_FILES_H

#include "iq/file/layout.h"

/* Whether the path is a recording's metadata, its data or its base name. */
bool cabc_sigmf_find_metadata(const char *path, char metadata_path[PATH_MAX]);

/* Whether this file is the metadata or the data of a recording that cabc synth did not make. */
bool cabc_sigmf_is_recorded(const char *path);

/* Whether the path is no file, but the base name of an archive. */
bool cabc_sigmf_find_archive(const char *path, char archive_path[PATH_MAX]);

enum cabc_status cabc_sigmf_open(struct cabc_layout *layout, const char *metadata_path,
                                 struct cabc_warnings *warnings, struct cabc_error *error);

#endif
