# Each tests/FOLDER/test_*.c is a cmocka program, linked with tests/support.
# `make check ONLY=wifi` runs those whose path holds "wifi", and EXCEPT leaves some out likewise.

TEST_SOURCES := $(wildcard tests/*/test_*.c)
# The folders whose code runs threads.
THREADED_TESTS := tests/stream/ tests/radio/test_listening tests/threads/ tests/report/test_record
# These decode many packets, with code that other tests also run. Under ASan they would take longer
# than all the rest.
LONG_TESTS := tests/sensitivity/ test_strong_tags test_data_traffic test_many_tags \
              tests/iq/test_rates tests/firmware/test_chain tests/detect/test_ber
TEST_SUPPORT := $(BUILD)/libcabc-testing.a

matching = $(foreach source,$(TEST_SOURCES),$(if $(strip \
               $(foreach part,$(1),$(findstring $(part),$(source)))),$(source)))
CHOSEN_TESTS := $(filter-out $(call matching,$(EXCEPT)),$(call matching,$(or $(ONLY),tests/)))
TEST_PROGRAMS := $(CHOSEN_TESTS:%.c=$(BUILD)/%)

$(BUILD)/obj/tests/%.o: ALL_CPPFLAGS += -Itests

$(TEST_SUPPORT): $(call objects,$(wildcard tests/support/*.c))
	$(Q)rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(TEST_SUPPORT) $(INTERNAL)
	$(call link,-lcmocka $(TEST_LIBS))

.PHONY: test check
# Other .mk files add what the tests run to TEST_NEEDS.
check: all $(TEST_NEEDS) $(TEST_PROGRAMS) ## Run the tests once, without sanitizers
	@CABC_BUILD=$(BUILD) tests/run $(TEST_PROGRAMS)

test: packages ## Install what is missing; run the tests, also under ASan, UBSan and TSan
	@$(MAKE) -j$(JOBS) check
	@$(MAKE) -j$(JOBS) check BUILD=$(BUILD)/asan SANITIZE=address,undefined CFLAGS='-O1 -g1' \
	    EXCEPT='$(LONG_TESTS)'
	@$(MAKE) -j$(JOBS) check BUILD=$(BUILD)/tsan SANITIZE=thread CFLAGS='-O1 -g1' \
	    ONLY='$(THREADED_TESTS)' KERNEL_BUILD=$(BUILD)
