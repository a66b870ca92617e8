# SPDX-License-Identifier: GPL-2.0-only OR MIT
# A cmocka program for each test_*.c. The other C files here are linked into all of them.

UNIT_OBJECTS := $(call objects,selftests/unit)
UNIT_MAINS := $(filter $(O)/obj/selftests/unit/test_%,$(UNIT_OBJECTS))
UNIT_PROGRAMS := $(UNIT_MAINS:$(O)/obj/%.o=$(O)/%)

$(UNIT_OBJECTS): | deps-test
$(UNIT_PROGRAMS): HF_LIBS += -lcmocka
$(O)/selftests/unit/test_change: HF_LIBS += -Wl,--wrap=hf_host_alloc
$(O)/selftests/unit/test_scan_lock: HF_LIBS += -Wl,--wrap=clock_gettime
$(O)/selftests/unit/test_gpio: HF_LIBS += \
	$(foreach name,open close describe request get set,-Wl,--wrap=hf_gpio_$(name)) \
	$(foreach name,get_outputs put_inputs log,-Wl,--wrap=hf_io_$(name))
$(O)/selftests/unit/test_modbus_client: HF_LIBS += \
	$(foreach name,outputs get_outputs put_inputs read log,-Wl,--wrap=hf_io_$(name))
$(UNIT_PROGRAMS): $(O)/%: $(O)/obj/%.o $(filter-out $(UNIT_MAINS),$(UNIT_OBJECTS)) $(ALL_LIBRARIES)
	$(link)

.PHONY: unit-programs
unit-programs: $(UNIT_PROGRAMS)
	@:
