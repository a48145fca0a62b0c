# The tag's firmware for an ATmega328P at 16 MHz, and the emulator that runs it.

AVR_BUILD := $(BUILD)/firmware
FIRMWARE := $(AVR_BUILD)/cabc-tag.elf
AVR_SOURCES := $(wildcard firmware/core/*.c firmware/atmega328p/*.c) firmware/atmega328p/burst.S
AVR_TARGET := -mmcu=atmega328p -DF_CPU=16000000UL -Ifirmware
# burst.S owns registers 2 to 13.
AVR_FLAGS := $(AVR_TARGET) -std=gnu11 -O2 -flto -mstrict-X -fno-inline-functions -ffunction-sections \
             $(foreach register,2 3 4 5 6 7 8 9 10 11 12 13,-ffixed-r$(register)) \
             -Wall -Wextra -Wshadow -Wundef -Wvla -Wstrict-prototypes $(if $(WERROR),-Werror)
# The serial ring takes the first page of RAM.
AVR_LDFLAGS := -Wl,--gc-sections,--section-start=.ring=0x800100,-Tdata=0x800200

AVR_FLASH_BYTES := 30720 # what a bootloader leaves
AVR_RAM_BYTES := 2048
AVR_STACK_BYTES := 360 # the tests allow 320, and two nested interrupts add 27

$(FIRMWARE): $(AVR_SOURCES) $(wildcard firmware/*/*.h)
	$(call say,AVR,$@)
	@mkdir -p $(@D)
	$(Q)avr-gcc $(AVR_FLAGS) $(AVR_SOURCES) $(AVR_LDFLAGS) -o $@
	@avr-size -A $@ | awk -v flash=$(AVR_FLASH_BYTES) -v ram=$(AVR_RAM_BYTES) -v stack=$(AVR_STACK_BYTES) ' \
	    $$1 == ".text" || $$1 == ".data" { in_flash += $$2 } \
	    $$1 == ".data" || $$1 == ".bss" || $$1 == ".ring" { in_ram += $$2 } \
	    END { printf "  flash %d of %d bytes; RAM %d of %d, which leaves %d for the stack\n", \
	                 in_flash, flash, in_ram, ram, ram - in_ram; \
	          if (in_flash > flash || ram - in_ram < stack) { \
	              printf "the firmware does not fit: the stack needs %d bytes\n", stack; exit 1 } }'

$(AVR_BUILD)/cabc-tag.hex: $(FIRMWARE)
	$(Q)avr-objcopy -O ihex -j .text -j .data $< $@

PORT ?= /dev/ttyACM0
PROGRAMMER ?= arduino
BAUD ?= 115200

.PHONY: firmware flash
firmware: $(FIRMWARE) $(AVR_BUILD)/cabc-tag.hex ## Build the tag's firmware, as ELF and HEX

flash: firmware ## Flash the tag with avrdude (PORT, PROGRAMMER, BAUD)
	avrdude -p m328p -c $(PROGRAMMER) -P $(PORT) -b $(BAUD) -U flash:w:$(AVR_BUILD)/cabc-tag.hex:i

# The emulator is a program of its own, so that cabc does not link simavr.
SIMAVR_LIBS := -lsimavr -lelf
TAGSIM_BOARD := $(call objects,src/tagsim/board.c)
CLI_SHARED := $(filter-out src/cli/main.c src/cli/cmd_% src/cli/rx_% src/cli/radio_%,$(wildcard src/cli/*.c))

$(BUILD)/cabc-tagsim: $(call objects,$(wildcard src/tagsim/*.c) $(CLI_SHARED)) $(INTERNAL)
	$(call link,$(SIMAVR_LIBS))

all: $(BUILD)/cabc-tagsim $(if $(shell command -v avr-gcc),firmware)

$(addprefix $(BUILD)/tests/firmware/test_,timing serial sensor): $(TAGSIM_BOARD)
$(BUILD)/tests/firmware/%: TEST_LIBS = $(SIMAVR_LIBS)

$(BUILD)/tidy/firmware/atmega328p/%.ok: TIDY_FLAGS = --target=avr $(AVR_TARGET) -std=gnu11 \
    -isystem /usr/lib/avr/include
