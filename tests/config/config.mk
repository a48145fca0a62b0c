.PHONY: key-table
key-table: $(BUILD)/tests/config/test_manual ## Rewrite the table of keys in docs/configuration.md
	$(Q)$< --rewrite
