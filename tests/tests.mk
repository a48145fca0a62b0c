# Each tests/FOLDER/test_*.c is a cmocka program, linked with tests/support.
# `make check ONLY=wifi` runs those whose path holds "wifi".

TEST_SOURCES := $(wildcard tests/*/test_*.c)
# The folders whose code runs threads.
THREADED_TESTS := tests/stream/ tests/radio/test_listening tests/threads/ tests/report/test_record
TEST_SUPPORT := $(BUILD)/libcabc-testing.a

chosen = $(if $(ONLY),$(foreach source,$(1),$(if $(strip \
             $(foreach part,$(ONLY),$(findstring $(part),$(source)))),$(source))),$(1))
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(call chosen,$(TEST_SOURCES)))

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
	@$(MAKE) -j$(JOBS) check BUILD=$(BUILD)/asan SANITIZE=address,undefined CFLAGS='-O1 -g1'
	@$(MAKE) -j$(JOBS) check BUILD=$(BUILD)/tsan SANITIZE=thread CFLAGS='-O1 -g1' \
	    ONLY='$(THREADED_TESTS)'
