# Builds cabc into build/. The .mk files beside the tests, the firmware and the figures add their
# own targets; `make help` lists them all.

VERSION := 0.1.0
BUILD ?= build
CFLAGS ?= -O2 -g
CXXFLAGS ?= -O2 -g

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
MAKEFLAGS += --no-builtin-rules --no-print-directory
JOBS := $(shell nproc)

# V=1 shows each command in full.
ifeq ($(V),1)
say = @:
else
say = @printf '  %-7s %s\n' $(1) $(2)
Q := @
endif

# --- Flags. WERROR=1 makes warnings errors; SANITIZE=address,undefined or thread instruments.

PKG_MODULES := zlib fftw3f libconfig jansson sndfile libpcap ncursesw SoapySDR
PKG_CFLAGS := $(shell pkg-config --cflags-only-I $(PKG_MODULES) 2>/dev/null)
LIBS := -Wl,--as-needed $(shell pkg-config --libs $(PKG_MODULES) 2>/dev/null) -lliquid -lm -pthread

WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wformat=2 -Wundef -Wvla -Wcast-qual \
            -Wwrite-strings -Wno-psabi $(if $(WERROR),-Werror)
C_WARNINGS := $(WARNINGS) -Wstrict-prototypes -Wmissing-prototypes -Wfloat-conversion
SANITIZE_FLAGS := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all \
                                   -fno-omit-frame-pointer)
# Complex products without the C library's rescue of infinities; the receiver admits none.
FAST_COMPLEX := $(shell $(CC) -fcx-limited-range -Werror -E -x c /dev/null >/dev/null 2>&1 \
                        && echo -fcx-limited-range)

ALL_CPPFLAGS = -Iinclude -Isrc -Ifirmware -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
               -DCABC_VERSION='"$(VERSION)"' $(PKG_CFLAGS:-I%=-isystem %) $(CPPFLAGS)
ALL_CFLAGS = -std=c11 -fPIC -fvisibility=hidden -fno-math-errno $(FAST_COMPLEX) -pthread \
             $(C_WARNINGS) $(SANITIZE_FLAGS) $(CFLAGS)
ALL_LDFLAGS = $(SANITIZE_FLAGS) $(LDFLAGS)

# --- A *.simd.c file is compiled once per instruction set; see src/dsp/simd.h.

SIMD_SETS := portable $(if $(filter x86_64%,$(shell $(CC) -dumpmachine)),avx2 avx512)
SIMD_FLAGS_portable :=
SIMD_FLAGS_avx2 := -mavx2 -mfma -mbmi2
SIMD_FLAGS_avx512 := $(SIMD_FLAGS_avx2) -mavx512f -mavx512bw -mavx512dq -mavx512vl -mavx512vbmi

# KERNEL_BUILD names another build, already made, to take the kernels from.
KERNEL_BUILD ?= $(BUILD)
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out %.simd.c,$(1))) \
          $(foreach set,$(SIMD_SETS),$(patsubst %.simd.c,$(KERNEL_BUILD)/obj/%.$(set).o,$(filter %.simd.c,$(1))))

define simd_rule
$$(BUILD)/obj/%.$(1).o: %.simd.c
	$$(call say,CC,"$$< ($(1))")
	@mkdir -p $$(@D)
	$$(Q)$$(CC) $$(ALL_CPPFLAGS) $$(ALL_CFLAGS) -ffp-contract=fast -DCABC_SIMD_SET=$(1) \
	    -DCABC_SIMD_IS_$(1) $$(SIMD_FLAGS_$(1)) -MMD -MP -c $$< -o $$@
endef
$(foreach set,$(SIMD_SETS),$(eval $(call simd_rule,$(set))))

$(BUILD)/obj/%.o: %.c
	$(call say,CC,$<)
	@mkdir -p $(@D)
	$(Q)$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

# --- The program. Everything but the command line goes into one archive, which the tests link too.

LIBRARY_FOLDERS := base config dsp fec detect tag waveform wifi paper receiver
PROGRAM_FOLDERS := iq sim measure batch ber sweep stream radio report console
sources_in = $(sort $(shell find $(1:%=src/%) -name '*.c'))
LIBRARY_SOURCES := $(call sources_in,$(LIBRARY_FOLDERS)) $(wildcard firmware/core/*.c)
INTERNAL_SOURCES := $(LIBRARY_SOURCES) $(call sources_in,$(PROGRAM_FOLDERS))
INTERNAL := $(BUILD)/libcabc-internal.a

define link
	$(call say,LD,$@)
	@mkdir -p $(@D)
	$(Q)$(CC) $(ALL_LDFLAGS) $(filter %.o,$^) $(filter %.a,$^) $(1) $(LIBS) -o $@
endef

.PHONY: all clean help packages
all: $(BUILD)/cabc ## Build the programs (installs nothing)

$(INTERNAL): $(call objects,$(INTERNAL_SOURCES))
	$(call say,AR,$@)
	$(Q)rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/cabc: $(call objects,$(wildcard src/cli/*.c)) $(INTERNAL)
	$(call link)

packages: ## Install missing Debian packages (CABC_NO_INSTALL=1 only lists them)
	@.ci/packages build test

clean: ## Remove build/
	rm -rf $(BUILD)

help: ## List these targets
	@grep -hE '^[a-z-]+:.*## ' $(filter-out %.d,$(MAKEFILE_LIST)) | sort | \
	    awk -F ':.*## ' '{ printf "  make %-12s %s\n", $$1, $$2 }'

include $(wildcard src/*/*.mk firmware/*.mk docs/*/*.mk) tests/tests.mk $(wildcard tests/*/*.mk)
include .ci/lint.mk
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
