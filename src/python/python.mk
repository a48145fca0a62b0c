# The Python package, which `PYTHONPATH=build/python` finds with the library that was built.

# Debian's own interpreter is the one that has Debian's numpy.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
PYTHON_PACKAGE := $(wildcard src/python/cabc/*.py) src/python/cabc/py.typed

$(BUILD)/python/cabc/libcabc.so.0: $(BUILD)/libcabc.so.$(VERSION)
	@mkdir -p $(@D) && ln -sfr $< $@

$(BUILD)/python/%: src/python/%
	@mkdir -p $(@D) && cp $< $@

all: $(PYTHON_PACKAGE:src/%=$(BUILD)/%) $(BUILD)/python/cabc/libcabc.so.0

# `make lint FILES=...` looks only at the files that it names.
lint: $(if $(filter command line,$(origin FILES)),,check-python)

.PHONY: check-python
check-python:
	$(call say,FLAKE8,'src/python tests')
	$(Q)$(PYTHON) -m flake8 --max-line-length 100 src/python tests
	$(call say,MYPY,src/python)
	$(Q)$(PYTHON) -m mypy --strict --cache-dir $(BUILD)/mypy src/python
