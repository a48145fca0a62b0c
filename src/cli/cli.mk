# So that `-c hackrf` finds in a checkout what it finds once installed.
$(BUILD)/cabc: | $(BUILD)/conf
$(BUILD)/conf:
	@mkdir -p $(@D) && ln -sfrn conf $@

# The demo shows the console on a terminal, and a few readable lines a second anywhere else.

DEMO_SECONDS ?= 8

.PHONY: demo
demo: ## Install what is missing, and decode the virtual radio for some seconds
	@.ci/packages build
	@$(MAKE) -j$(JOBS) all
	@if [ -t 1 ] && [ "$${TERM:-dumb}" != dumb ]; then shown=--console; \
	 else shown='--set output.lines_per_s=2'; fi; \
	 $(BUILD)/cabc rx -c conf/demo.cfg --duration $(DEMO_SECONDS) $$shown
