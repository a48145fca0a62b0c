# `make bench` runs every section; `make bench ONLY='table kernels'` runs the sections, or the
# single rows, that it names. docs/performance.md explains the options.

BENCH_OPTIONS := DRAWS DRAW_S RUNS LIVE_S KEEP
BENCH := $(BUILD)/tests/bench/bench
comma := ,
# stages.c times these functions from outside, so the receiver carries no instruments.
BENCH_STAGES := $(shell grep '^TIME' tests/bench/stages.c | cut -d , -f 2)

$(BENCH): $(call objects,$(wildcard tests/bench/*.c))
$(BENCH): TEST_LIBS = -lvolk $(BENCH_STAGES:%=-Wl$(comma)--wrap=%)

.PHONY: bench
bench: ## Install what is missing; measure speed, delay and memory
	@.ci/packages build bench
	@$(MAKE) -j$(JOBS) all $(BENCH)
	@CABC_BUILD=$(BUILD) $(BENCH) $(ONLY) \
	    $(foreach name,$(BENCH_OPTIONS),$(if $($(name)),'$(name)=$($(name))'))
