# `make fuzz` runs libFuzzer on each of TARGETS for FUZZ_SECONDS, under ASan and UBSan. Corpora and
# failing inputs stay in build/fuzz; `CABC_FUZZ_TARGET=wifi build/fuzz/fuzzer FILE` replays one.
# The parsers read their inputs from files, which is several times faster in /dev/shm.
# `headers` is slow, and so starts from the inputs that `layout` has found.

TARGETS ?= wifi dsss mimo layout headers ofdm carrier sigmf container npy csv mat name config serial
FUZZ_SECONDS ?= 120
FUZZ_OBJECTS := $(call objects,$(wildcard tests/fuzz/target_*.c))

$(BUILD)/tests/fuzz/test_properties: $(FUZZ_OBJECTS)

# Tracing comparisons finds a parser's keywords, but only slows the signal processing down.
ifneq ($(findstring fuzzer,$(CFLAGS)),)
$(foreach folder,dsp fec detect tag waveform wifi paper receiver,$(BUILD)/obj/src/$(folder)/%.o) \
$(BUILD)/obj/tests/%.o: ALL_CFLAGS += -fno-sanitize-coverage=trace-cmp
endif

$(BUILD)/fuzzer: $(BUILD)/obj/tests/fuzz/fuzzer.o $(FUZZ_OBJECTS) $(TEST_SUPPORT) $(INTERNAL)
	$(call link,-fsanitize=fuzzer -lcmocka)

.PHONY: fuzz
fuzz: ## Fuzz the parsers and the receivers (TARGETS=..., FUZZ_SECONDS=120 each)
	@.ci/packages build fuzz
	@$(MAKE) $(BUILD)/fuzz/fuzzer BUILD=$(BUILD)/fuzz CC=clang SANITIZE=address,undefined \
	    CFLAGS='-O1 -g1 -fsanitize=fuzzer-no-link'
	@[ -n "$$TMPDIR" ] || [ ! -w /dev/shm ] || export TMPDIR=/dev/shm; \
	for target in $(TARGETS); do \
	    corpus=$(BUILD)/fuzz/$$target; mkdir -p $$corpus; \
	    [ $$target != headers ] || cp $(BUILD)/fuzz/layout/* $$corpus 2>/dev/null; \
	    CABC_FUZZ_TARGET=$$target CABC_FUZZ_SEEDS=$$corpus $(BUILD)/fuzz/fuzzer $$corpus \
	        -max_total_time=$(FUZZ_SECONDS) -timeout=20 -len_control=0 -artifact_prefix=$$corpus- \
	        >$$corpus.log 2>&1 || { tail -n 50 $$corpus.log; exit 1; }; \
	    printf '  ok      %-10s %s\n' $$target "$$(tail -n 1 $$corpus.log)"; \
	done
