# `make check-neon`: the vector kernels and their tests, built for aarch64 and run under qemu.

NEON_TOOLS := aarch64-linux-gnu-
NEON_KERNELS := $(shell find src -name "*.simd.c")
NEON_TESTS := $(addprefix $(BUILD)/neon-tests/,dsp/test_kernels fec/test_viterbi \
                  wifi/test_wifi_kernels detect/test_detector dsp/test_random \
                  cross/test_input_kernels dsss/test_dsss_kernels tag/test_correlator \
                  fec/test_ldpc)
# What those tests call besides the kernels. None of it may need a library but the C library.
NEON_SOURCES := src/base/arena.c src/base/error.c src/config/general.c src/dsp/simd.c \
                $(filter-out %.simd.c,$(wildcard src/fec/*.c)) \
                src/detect/constellation.c src/detect/detector.c \
                src/detect/exhaustive.c src/detect/kinds.c src/dsp/random.c \
                src/wifi/dsss/format/coding.c tests/support/testing.c
# Arithmetic on a whole vector register, as in `fmla v0.4s`; moves and loads would prove nothing.
NEON_ARITHMETIC := \s(f?(add|sub|mul|mla|mls|abs|max|min|cm[a-z]+)|[su]q?(add|min|max)|[su]cvtf)\s+v[0-9]+\.(4s|8h|16b)

.PHONY: check-neon run-neon-tests
check-neon: ## Install what is missing; test the kernels for ARM under qemu
	@.ci/packages cross
	@$(MAKE) -j$(JOBS) run-neon-tests BUILD=$(BUILD)/aarch64 CC=$(NEON_TOOLS)gcc CFLAGS=-O2 \
	    CPPFLAGS=-Itests/cross PKG_CFLAGS= SANITIZE=

$(BUILD)/neon-tests/%: $(BUILD)/obj/tests/%.o $(call objects,$(NEON_KERNELS) $(NEON_SOURCES))
	$(call say,LD,$@)
	@mkdir -p $(@D)
	$(Q)$(CC) -static $^ -lm -o $@

run-neon-tests: $(NEON_TESTS) $(call objects,$(NEON_KERNELS))
	$(Q)for test in $(NEON_TESTS); do qemu-aarch64 $$test || exit; done
	$(Q)for kernel in $(filter %.o,$^); do \
	    count=$$($(NEON_TOOLS)objdump -d $$kernel | grep -cE '$(NEON_ARITHMETIC)') || \
	        { echo "  FAILED  $$kernel does no NEON arithmetic"; exit 1; }; \
	    echo "  ok      $$kernel: $$count NEON operations"; done
