# The public library, the generated manual and completion, `make install` and the Debian package.
# The folders under PREFIX are fixed, as the programs find their parts relative to themselves.

PREFIX ?= /usr/local
INSTALL_ROOT = $(DESTDIR)$(PREFIX)

# Goes up only when a program built against an earlier release would break.
SONAME := libcabc.so.0
SHARED_LIBRARY := $(BUILD)/libcabc.so.$(VERSION)
STATIC_LIBRARY := $(BUILD)/libcabc.a
LIBRARY_LIBS := -lz -lfftw3f -lconfig -lliquid -lm -pthread
PROGRAMS := $(BUILD)/cabc $(BUILD)/cabc-tagsim

$(SHARED_LIBRARY): $(call objects,$(LIBRARY_SOURCES)) src/install/exports.map
	$(call say,LD,$@)
	$(Q)$(CC) -shared $(ALL_LDFLAGS) -Wl,-soname,$(SONAME),--version-script=src/install/exports.map \
	    $(filter %.o,$^) $(LIBRARY_LIBS) -o $@

# As one object, in which all that is not public can be local.
$(STATIC_LIBRARY): $(call objects,$(LIBRARY_SOURCES))
	$(call say,AR,$@)
	$(Q)$(LD) -r $^ -o $(BUILD)/obj/libcabc.o
	$(Q)objcopy --localize-hidden $(BUILD)/obj/libcabc.o
	$(Q)rm -f $@ && $(AR) qcs $@ $(BUILD)/obj/libcabc.o

$(BUILD)/generated/help.txt: $(PROGRAMS)
	@mkdir -p $(@D)
	$(Q){ $< --help && \
	    for command in $$($< --help | awk '/^  [a-z]/ { print $$1 }'); do \
	        $< $$command --help || exit; \
	    done && $(BUILD)/cabc-tagsim --help; } >$@

$(BUILD)/generated/cabc.1: src/install/manual.awk $(BUILD)/generated/help.txt
	$(call say,GEN,$@)
	$(Q)awk -v version=$(VERSION) -f $^ >$@

$(BUILD)/generated/cabc.bash: src/install/completion.awk $(BUILD)/generated/help.txt
	$(call say,GEN,$@)
	$(Q)awk -f $^ >$@

all: $(SHARED_LIBRARY) $(STATIC_LIBRARY) $(BUILD)/generated/cabc.1 $(BUILD)/generated/cabc.bash

# Where Python looks under PREFIX, if it does.
PYTHON_FOLDER ?= $(patsubst $(PREFIX)/%,%,$(firstword $(filter $(PREFIX)/lib/%,$(shell \
    $(PYTHON) -c 'import site; print(*site.getsitepackages(), site.getusersitepackages())' \
    2>/dev/null)) lib/python3/dist-packages))

# $(call put,MODE,FOLDER,FILES)
put = install -d '$(INSTALL_ROOT)/$(2)' && install -m $(1) $(3) '$(INSTALL_ROOT)/$(2)'

OWN_FOLDERS := share/doc/cabc/examples include/cabc lib/cabc share/cabc/conf share/cabc/firmware share/cabc \
               share/doc/cabc/docs/figures share/doc/cabc/docs share/doc/cabc
MANUAL_FILES := $(wildcard README.md docs/*.md docs/*.png docs/figures/*.png)
INSTALLED_FILES := bin/cabc bin/cabc-tagsim $(wildcard include/cabc/*.h) \
    $(addprefix lib/,$(notdir $(SHARED_LIBRARY)) $(SONAME) libcabc.so libcabc.a pkgconfig/cabc.pc \
                     cabc/libcabcsim.so) \
    $(addprefix share/cabc/,$(wildcard conf/*.cfg) firmware/cabc-tag.elf firmware/cabc-tag.hex) \
    $(addprefix share/doc/cabc/,$(MANUAL_FILES) example.c \
                                $(patsubst src/python/%,%,$(wildcard src/python/examples/*.py))) \
    $(foreach name,cabc cabc-tagsim,share/man/man1/$(name).1 share/bash-completion/completions/$(name))

# Lets the loader find the library, after an installation on this very system.
refresh_loader = [ -n '$(DESTDIR)' ] || [ "$$(id -u)" != 0 ] || ! command -v ldconfig >/dev/null || ldconfig

.PHONY: install uninstall deb check-install
install: all firmware ## Install under PREFIX (/usr/local), within DESTDIR
	$(call say,INSTALL,'$(INSTALL_ROOT)')
	$(Q)$(call put,755,bin,$(PROGRAMS))
	$(Q)$(call put,644,include/cabc,include/cabc/*.h)
	$(Q)$(call put,644,lib,$(SHARED_LIBRARY) $(STATIC_LIBRARY))
	$(Q)ln -sf $(notdir $(SHARED_LIBRARY)) '$(INSTALL_ROOT)/lib/$(SONAME)'
	$(Q)ln -sf $(SONAME) '$(INSTALL_ROOT)/lib/libcabc.so'
	$(Q)sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@VERSION@|$(VERSION)|' -e 's|@LIBS@|$(LIBRARY_LIBS)|' \
	    src/install/cabc.pc.in | install -D -m 644 /dev/stdin '$(INSTALL_ROOT)/lib/pkgconfig/cabc.pc'
	$(Q)$(call put,644,lib/cabc,$(BUILD)/modules/libcabcsim.so)
	$(Q)$(call put,644,share/cabc/conf,conf/*.cfg)
	$(Q)$(call put,644,share/cabc/firmware,$(FIRMWARE) $(FIRMWARE:.elf=.hex))
	$(Q)$(call put,644,share/doc/cabc,src/install/example.c)
	$(Q)$(call put,644,share/doc/cabc/examples,src/python/examples/*.py)
	$(Q)$(call put,644,$(PYTHON_FOLDER)/cabc,$(PYTHON_PACKAGE))
	$(Q)ln -sfr '$(INSTALL_ROOT)/lib/$(SONAME)' '$(INSTALL_ROOT)/$(PYTHON_FOLDER)/cabc/$(SONAME)'
	$(Q)for file in $(MANUAL_FILES); do \
	    install -D -m 644 $$file '$(INSTALL_ROOT)'/share/doc/cabc/$$file || exit; done
	$(Q)$(call put,644,share/man/man1,$(BUILD)/generated/cabc.1)
	$(Q)ln -sf cabc.1 '$(INSTALL_ROOT)/share/man/man1/cabc-tagsim.1'
	$(Q)install -D -m 644 $(BUILD)/generated/cabc.bash '$(INSTALL_ROOT)/share/bash-completion/completions/cabc'
	$(Q)ln -sf cabc '$(INSTALL_ROOT)/share/bash-completion/completions/cabc-tagsim'
	$(Q)$(refresh_loader)

uninstall: ## Remove what `make install` put there
	$(call say,REMOVE,'$(INSTALL_ROOT)')
	$(Q)rm -f $(foreach file,$(INSTALLED_FILES),'$(INSTALL_ROOT)/$(file)')
	$(Q)rm -rf '$(INSTALL_ROOT)/$(PYTHON_FOLDER)/cabc'
	$(Q)for folder in $(foreach folder,$(OWN_FOLDERS),'$(INSTALL_ROOT)/$(folder)'); do \
	    [ ! -d "$$folder" ] || rmdir --ignore-fail-on-non-empty "$$folder" || exit; done
	$(Q)$(refresh_loader)

deb: ## Install what is missing, and build a Debian package in build/
	@.ci/packages build deb
	@rm -rf $(BUILD)/deb
	@$(MAKE) -j$(JOBS) install PREFIX=/usr DESTDIR='$(abspath $(BUILD))/deb/debian/cabc'
	$(Q)src/install/make-deb $(BUILD)/deb $(VERSION) $(BUILD)

check-install: all firmware ## Install into a temporary folder, use what is there, and uninstall
	@MAKE='$(MAKE)' CC='$(CC)' CXX='$(CXX)' PYTHON='$(PYTHON)' CABC_BUILD='$(abspath $(BUILD))' \
	    src/install/check
