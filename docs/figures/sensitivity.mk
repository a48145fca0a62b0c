# `make sensitivity` measures into build/sensitivity, and draws the figures of docs/sensitivity.md.

SENSITIVITY_DATA := $(BUILD)/sensitivity

$(SENSITIVITY_DATA)/%.csv: $(BUILD)/tests/sensitivity/curves
	$(call say,MEASURE,$@)
	@mkdir -p $(@D)
	$(Q)$< $* >$@

.PHONY: sensitivity
sensitivity: ## Measure and draw the sensitivity curves (needs ../shared)
	@.ci/packages build figures
	@$(MAKE) -j$(JOBS) $(patsubst %,$(SENSITIVITY_DATA)/%.csv,false weak source strong chips)
	$(Q)gnuplot -e "data='$(SENSITIVITY_DATA)'; out='docs/figures'" docs/figures/sensitivity.gp
	@cat $(SENSITIVITY_DATA)/false.csv
