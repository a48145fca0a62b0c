.PHONY: ofdm-loss
ofdm-loss: $(BUILD)/tests/ofdm/loss ## Measure the OFDM receiver against known channels
	@$<
