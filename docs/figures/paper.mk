# `make figures` simulates the paper's five BER figures into build/figures, draws them into
# docs/figures, and prints the values that docs/paper.md sets beside the paper's claims.

PAPER_FIGURES := ml spreading detectors ofdm delays
PAPER_DATA := $(BUILD)/figures

# Each panel has its own sweep, as the source's rate falls much faster than the tag's.
ALL_DETECTORS := ml,mrc,zf,mmse,mrc-sic,zf-sic,mmse-sic
ber_ml-source := --tag-level 0,-10,-20 --snr 0:2:16 --errors 2000 --trials 1e8
ber_ml-tag := --tag-level 0,-10,-20 --snr 0:2:30 --trials 2e6
ber_joint := --detector joint-ml --tag-level 0,-10,-20 --snr 0:4:28 --trials 2e6
ber_direct := --detector direct --snr 0:2:16 --errors 2000 --trials 1e8
ber_spreading-source := --k 1,2,4,8 --tag-level 0,-10 --snr 0:2:12 --errors 2000
ber_spreading-tag := --k 1,2,4,8 --tag-level 0,-10 --snr 0:2:24 --trials 1e6
ber_detectors := --detector $(ALL_DETECTORS) --snr 0:2:20,24,28,40 --errors 3000 --trials 2e7
ber_ofdm-source := --channel ofdm --tag-level 0,-10,-20 --snr 0:2:14 --trials 3e5
ber_ofdm-direct := --channel ofdm --detector direct --snr 0:2:14 --trials 3e5
ber_ofdm-tag := --channel ofdm --tag-level 0,-10,-20 --snr -16:2:8 --errors 2000 --trials 3e5
DELAYS := --channel ofdm --tag-level 0 --delay 0,9,16,32
LATE_TAGS := --channel ofdm --tag-level 0 --delay 9 --timing-error 12,16
ber_delays-source := $(DELAYS) --snr 0:2:14 --trials 1e5
ber_delays-tag := $(DELAYS) --snr -16:2:-4 --errors 2000 --trials 3e5
ber_late-source := $(LATE_TAGS) --snr 0:2:14 --trials 1e5
ber_late-tag := $(LATE_TAGS) --snr -16:2:-4 --errors 2000 --trials 3e5
# With no noise to speak of, any error is interference from the previous symbol.
ber_longest-delay := --channel ofdm --antennas 1 --source-alphabet 64qam --tag-level 0 --snr 100 \
                     --delay 0:12 --trials 2000

PAPER_TABLES := $(patsubst ber_%,$(PAPER_DATA)/%.csv,$(filter ber_%,$(.VARIABLES)))

$(PAPER_DATA)/%.csv: $(BUILD)/cabc docs/figures/paper.mk
	$(call say,BER,$@)
	@mkdir -p $(@D)
	$(Q)$(BUILD)/cabc ber $(ber_$*) >$@

.PHONY: figures
figures: $(PAPER_TABLES) ## Simulate and draw the paper's figures (needs gnuplot)
	@.ci/packages figures
	$(call say,PLOT,"$(PAPER_FIGURES:%=docs/figures/%.png)")
	$(Q)gnuplot -e "data='$(PAPER_DATA)'; out='docs/figures'" docs/figures/paper.gp
	@docs/figures/claims $(PAPER_DATA)
