# clang-format and clang-tidy over all C and C++. FILES='...' narrows either to some files.

FILES ?= $(shell find include src firmware tests docs -name '*.[ch]' -o -name '*.cpp' 2>/dev/null)
TIDY_STAMPS = $(patsubst %,$(BUILD)/tidy/%.ok,$(filter %.c %.cpp,$(FILES)))
TIDY_FLAGS = -std=c11 $(ALL_CPPFLAGS) -Itests
# The steps that the static analyser may spend on one function. Loops use up any number, and its own
# default, 225000, takes over twice as long in all.
TIDY_NODES ?= 75000
TIDY_BUDGET = -Xclang -analyzer-config -Xclang max-nodes=$(TIDY_NODES)

$(BUILD)/tidy/%.cpp.ok: TIDY_FLAGS = -std=c++17 $(ALL_CPPFLAGS)
$(BUILD)/tidy/%.simd.c.ok: TIDY_FLAGS += -DCABC_SIMD_SET=portable -DCABC_SIMD_IS_portable

$(BUILD)/tidy/%.ok: % .clang-tidy
	$(call say,TIDY,$<)
	@mkdir -p $(@D)
	$(Q)clang-tidy --quiet $< -- $(TIDY_FLAGS) $(TIDY_BUDGET) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@

.PHONY: format lint tidy check-format check-layers
format: ## Reformat the sources
	$(Q)clang-format -i $(FILES)

check-format:
	$(Q)clang-format --dry-run --Werror $(FILES)

check-layers:
	$(Q)awk -f .ci/layers.awk docs/receiver.md $(filter src/%,$(FILES))

tidy: $(TIDY_STAMPS)

lint: check-format check-layers tidy ## Check the format and the layers, and run clang-tidy
