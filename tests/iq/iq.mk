$(BUILD)/tests/iq/test_containers: TEST_LIBS = -lmatio
