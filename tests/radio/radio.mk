# Debian's SoapySDR modules, each over a mock of its USB library; see mocks/mock.h. A folder of
# $(BUILD)/mocks holds the mock, and in module/ a link to that one module, for SOAPY_SDR_PLUGIN_PATH.

SOAPY_MODULES ?= $(wildcard $(shell pkg-config --variable=libdir SoapySDR 2>/dev/null)/SoapySDR/modules*)

# $(call mock_rule,NAME,MODULE,SONAME). A module binds all of its symbols when it is loaded, so those
# that the mock leaves out get a body that names them and aborts. A mock stands in for a library of
# the system, so it has no sanitizers.
define mock_rule
$$(BUILD)/mocks/$(1)/mock.so: tests/radio/mocks/$(1).c tests/radio/mocks/mock.c tests/radio/mocks/mock.h
	$$(call say,CC,$$<)
	@test -f $$(SOAPY_MODULES)/$(2) || { echo "the tests need soapysdr-module-$(1); run make packages" >&2; exit 1; }
	@mkdir -p $$(@D)/module
	$$(Q)nm -Du $$(SOAPY_MODULES)/$(2) | grep -o '$(1)_[a-z0-9_]*' | \
	    sed -e '1i #include <stdio.h>' -e 's/.*/__attribute__((weak)) void &(void) { fputs("the mock lacks &", stderr); __builtin_abort(); }/' >$$(@D)/missing.c
	$$(Q)$$(CC) -std=c11 -D_GNU_SOURCE -O1 -g -fPIC -shared -pthread $$(C_WARNINGS) \
	    -Wno-unused-parameter -Wno-missing-prototypes \
	    -Wl,-soname,$(3) $$(filter %.c,$$^) $$(@D)/missing.c -o $$@
	$$(Q)ln -sf $$(SOAPY_MODULES)/$(2) $$(@D)/module/

$$(BUILD)/tests/radio/test_drivers: | $$(BUILD)/mocks/$(1)/mock.so
endef

$(eval $(call mock_rule,hackrf,libHackRFSupport.so,libhackrf.so.0))
$(eval $(call mock_rule,rtlsdr,librtlsdrSupport.so,librtlsdr.so.0))
$(eval $(call mock_rule,bladerf,libbladeRFSupport.so,libbladeRF.so.2))
