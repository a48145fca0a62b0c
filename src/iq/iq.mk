# libarchive and libmatio are loaded only for a file that needs them, under the names that linking
# would record.

soname_of = $(shell objdump -p $$($(CC) -print-file-name=lib$(1).so) | awk '$$1 == "SONAME" { print $$2 }')

$(BUILD)/obj/src/iq/file/unpack.o $(BUILD)/tidy/src/iq/file/unpack.c.ok: \
    override CPPFLAGS += -DCABC_LIBARCHIVE_SONAME='"$(call soname_of,archive)"'
$(BUILD)/obj/src/iq/container/mat.o $(BUILD)/tidy/src/iq/container/mat.c.ok: \
    override CPPFLAGS += -DCABC_LIBMATIO_SONAME='"$(call soname_of,matio)"'
