# `make sensitivity` runs each sweep_NAME below into build/sensitivity/NAME.csv, draws the figures of
# docs/sensitivity.md, and prints the values of its tables.

SENSITIVITY_DATA := $(BUILD)/sensitivity
REAL_TRAFFIC := --source ../shared/captures/wifi/ambient_long_packets.cs16

# --- Frames in white noise, from one antenna and from four.

WHITE := --no-tag --cfo 90k --packets 1000
WHITE_4 := --no-tag --cfo 90k --packets 500 --channels 4
sweep_white-1 := $(WHITE) --phy-rate 1 --length 280 --packets 300 --snr -6:0.5:-3
sweep_white-2 := $(WHITE) --phy-rate 2 --length 280 --packets 300 --snr -3:0.5:0
sweep_white-5.5 := $(WHITE) --phy-rate 5.5 --length 280 --packets 500 --snr -1:0.5:2
sweep_white-11 := $(WHITE) --phy-rate 11 --length 280 --packets 500 --snr 2:0.5:5
sweep_white-6 := $(WHITE) --phy-rate 6 --snr -1.5:0.5:1
sweep_white-12 := $(WHITE) --phy-rate 12 --snr 1.5:0.5:4
sweep_white-24 := $(WHITE) --phy-rate 24 --snr 7:0.5:10
sweep_white-54 := $(WHITE) --phy-rate 54 --snr 15.5:0.5:19
sweep_white4-6 := $(WHITE_4) --phy-rate 6 --snr -7:0.5:-5.5
sweep_white4-12 := $(WHITE_4) --phy-rate 12 --snr -4.5:0.5:-2.5
sweep_white4-24 := $(WHITE_4) --phy-rate 24 --snr 1:0.5:3
sweep_white4-54 := $(WHITE_4) --phy-rate 54 --snr 10:0.5:12

# --- 802.11b frames on the desk.

DSSS := -c conf/desk.cfg --length 280 --packets 200 --draws 20
sweep_dsss-1 := $(DSSS) --phy-rate 1 --snr -5:1:-2
sweep_dsss-2 := $(DSSS) --phy-rate 2 --snr -2:1:1
sweep_dsss-5.5 := $(DSSS) --phy-rate 5.5 --snr 0:1:3
sweep_dsss-11 := $(DSSS) --phy-rate 11 --snr 3:1:7

# --- Frames under a strong tag.

sweep_strong := --paths 4 --vary wifi.phy_rate=12,24,54 --vary detector=auto,direct \
                --tag-level -25:5:-5 --packets 1500 --draws 60
# Here its edges fall inside the symbols.
EDGES := --paths 4 --set channel.tag_late_us=0.7 --set channel.tag_clock_ppm=3000 --tag-level -10 \
         --packets 1500 --draws 60
sweep_edges-54 := $(EDGES) --phy-rate 54
sweep_edges-mcs7 := $(EDGES) --phy-rate mcs7 --set wifi.short_guard=true

# --- Messages of a weak tag, and its raw chips, on channels of whole-sample paths.

sweep_real-flat := $(REAL_TRAFFIC) --passes 120 --tag-level -43:1:-33
sweep_real-4 := $(REAL_TRAFFIC) --passes 120 --paths 4 --tag-level -46:1:-40
sweep_spread := --phy-rate 6 --snr 25 --spreading 8 --vary channel.paths=1,4 \
                --tag-level -57:1:-53 --packets 2400 --draws 12
sweep_busy-room := -c conf/busy-room.cfg --set channel.adc_bits=8 --tag-level -45:1:-39 \
                   --packets 1800 --draws 12
sweep_chips := --phy-rate 6 --length 897 --snr 25 --vary channel.paths=1,4 \
               --tag-level -52:2:-42,-41:1:-37 --packets 1000

# --- Messages on the desk, on each kind of packet.

DESK := -c conf/desk.cfg --draws 20
DESK_DATA := $(DESK) --packets 800 --length 1500 --tag-level -46:2:-38,-30
# Two streams at one antenna leave only the pilots, and those need a tag with a crystal.
DESK_PILOTS := $(DESK) --packets 400 --phy-rate vht7 --set wifi.streams=2 --length 1500 \
               --set channel.tag_late_us=0.6 --set channel.tag_clock_ppm=50
sweep_desk-beacons := $(DESK) --packets 200 --phy-rate 1 --length 280 --tag-level -48:2:-38,-30
sweep_desk-11 := $(DESK) --packets 400 --phy-rate 11 --tag-level -48:2:-38,-30
sweep_desk-6 := $(DESK) --packets 400 --phy-rate 6 --tag-level -48:2:-38,-30
sweep_desk-54 := $(DESK_DATA) --phy-rate 54
sweep_desk-ldpc := $(DESK_DATA) --phy-rate mcs4 --set wifi.ldpc=true
sweep_desk-stbc := $(DESK_DATA) --phy-rate mcs3 --set wifi.stbc=true
sweep_desk-beamformed := $(DESK_DATA) --phy-rate mcs4 --set source.antennas=3 \
                         --set wifi.beamforming=true
sweep_desk-streams := $(DESK_DATA) --phy-rate mcs11 --channels 2
sweep_desk-vht := $(DESK_DATA) --phy-rate vht4
sweep_desk-he := $(DESK_DATA) --phy-rate he4
sweep_desk-pilots20 := $(DESK_PILOTS) --set wifi.aggregate=8 --tag-level -36:3:-24
sweep_desk-pilots40 := $(DESK_PILOTS) --set wifi.aggregate=16 --set wifi.wide_mhz=40 \
                       --tag-level -34:3:-22
sweep_desk-pilots80 := $(DESK_PILOTS) --set wifi.aggregate=32 --set wifi.wide_mhz=80 \
                       --tag-level -32:3:-20

# --- Readings against the number of sensors.

sweep_sensors := -c conf/sensors.cfg --vary channel.tags=10,20,40,70,120,200 --duration 30 --draws 5

# --- A million packets without a tag, half of them weak. Each is long enough for a tag's burst.

TAGLESS := --no-tag --draws 20 --set source.gap_us=16
TAGLESS_DSSS := -c conf/desk.cfg $(TAGLESS)
TAGLESS_OFDM := -c conf/desk.cfg $(TAGLESS) --snr 30,14 --length 350
sweep_tagless-noise := --packets 0 --duration 60
sweep_tagless-real := $(REAL_TRAFFIC) $(TAGLESS) --paths 4 --passes 4000
sweep_tagless-busy-room := -c conf/busy-room.cfg $(TAGLESS) --snr 30,14 --phy-rate 24 --length 250 \
                           --packets 150000
sweep_tagless-beacons := $(TAGLESS_DSSS) --snr 30,0 --phy-rate 1 --length 280 --packets 2000
sweep_tagless-dsss := $(TAGLESS_DSSS) --snr 30,6 --vary wifi.phy_rate=2,5.5,11 --length 28 \
                      --packets 8000
sweep_tagless-ofdm := $(TAGLESS_OFDM) --vary wifi.phy_rate=36,mcs4,vht4,he4 --packets 30000
sweep_tagless-ldpc := $(TAGLESS_OFDM) --phy-rate mcs4 --set wifi.ldpc=true --packets 25000
sweep_tagless-stbc := $(TAGLESS_OFDM) --phy-rate mcs4 --set wifi.stbc=true \
                      --set wifi.short_guard=true --packets 20000
sweep_tagless-streams := $(TAGLESS_OFDM) --phy-rate mcs10 --vary channels=1,2 --packets 12000
sweep_tagless-wide := $(TAGLESS_OFDM) --phy-rate vht1 --vary wifi.wide_mhz=40,80 --length 500 \
                      --packets 13000

SENSITIVITY_TABLES := $(patsubst sweep_%,$(SENSITIVITY_DATA)/%.csv,$(filter sweep_%,$(.VARIABLES)))

$(SENSITIVITY_DATA)/%.csv: $(BUILD)/cabc docs/figures/sensitivity.mk
	$(call say,SWEEP,$@)
	@mkdir -p $(@D)
	$(Q)$(BUILD)/cabc sweep $(sweep_$*) >$@

.PHONY: sensitivity
sensitivity: $(SENSITIVITY_TABLES) ## Measure and draw the sensitivity curves (needs ../shared)
	@.ci/packages figures
	$(call say,PLOT,docs/figures/sensitivity-*.png)
	$(Q)gnuplot -e "data='$(SENSITIVITY_DATA)'; out='docs/figures'" docs/figures/sensitivity.gp
	@docs/figures/thresholds $(SENSITIVITY_DATA)
