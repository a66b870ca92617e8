# SPDX-License-Identifier: GPL-2.0-only OR MIT
# A kselftest program for each file with a TEST_HARNESS_MAIN. The other C files here are linked
# into all of them.

KSELFTEST_MACHINE := $(if $(filter aarch64%,$(CROSS)),arm64,pc)
KSELFTEST_OBJECTS := $(call objects,selftests/kernel) \
	$(O)/obj/selftests/kernel/machine/$(KSELFTEST_MACHINE).o
KSELFTESTS := $(patsubst %.c,$(O)/%,$(shell \
	grep -l '^TEST_HARNESS_MAIN' /dev/null $(wildcard selftests/kernel/*.c)))
KSELFTEST_SUPPORT := $(filter-out $(KSELFTESTS:$(O)/%=$(O)/obj/%.o),$(KSELFTEST_OBJECTS))
KSELFTEST_CPPFLAGS := -isystem $(LINUX_TOOLS) $(if $(KSELFTEST_PAGE),-DPAGE=$(KSELFTEST_PAGE)u)

$(KSELFTEST_OBJECTS) $(O)/obj/selftests/kernel/guest/hang.o: HF_CPPFLAGS += $(KSELFTEST_CPPFLAGS)
# FIXTURE_SETUP() and FIXTURE_TEARDOWN() define functions with no prototype.
$(KSELFTEST_OBJECTS): HF_CFLAGS += -Wno-missing-prototypes
$(KSELFTEST_OBJECTS): | $(LINUX_TOOLS)/complete
$(KSELFTESTS): $(O)/%: $(O)/obj/%.o $(KSELFTEST_SUPPORT)
	$(link)

$(O)/selftests/kernel/standby: $(O)/obj/selftests/unit/frames.o

BOARD_PROGRAMS += $(KSELFTESTS)

# For test_reboot.py, since a kselftest cannot outlive its board.
$(O)/selftests/kernel/hang: $(O)/obj/selftests/kernel/guest/hang.o $(KSELFTEST_SUPPORT)
	$(link)

BOARD_PROGRAMS += $(O)/selftests/kernel/hang
