# The virtual radio: a SoapySDR module with its own copy of the simulation. It lies alone in its
# folder, so that SOAPY_SDR_PLUGIN_PATH can name that.

VIRTUAL_RADIO := $(BUILD)/modules/libcabcsim.so

$(BUILD)/obj/%.o: %.cpp
	$(call say,CXX,$<)
	@mkdir -p $(@D)
	$(Q)$(CXX) $(ALL_CPPFLAGS) -std=c++17 -fPIC -fvisibility=hidden $(WARNINGS) $(SANITIZE_FLAGS) \
	    $(CXXFLAGS) -MMD -MP -c $< -o $@

$(VIRTUAL_RADIO): $(BUILD)/obj/src/radio/virtual/module.o $(INTERNAL)
	$(call say,LD,$@)
	@mkdir -p $(@D)
	$(Q)$(CXX) -shared $(ALL_LDFLAGS) $^ -Wl,--exclude-libs,ALL $(LIBS) -o $@

all: $(VIRTUAL_RADIO)
