# SPDX-License-Identifier: GPL-2.0-only OR MIT
# The store's on-disk logic on a model of a disk. Its own host gives seeded random numbers.

DISK_CORE := $(patsubst %,$(O)/obj/kernel/core/%.o,journal recover \
	$(addprefix store/,disk volume slots transfer objects checkpoint restore)) \
	$(O)/obj/user/base/assert.o
DISK_MODEL := $(patsubst %,$(O)/obj/selftests/%.o,disk/drive disk/mount unit/storage) $(DISK_CORE)
DISK_PROGRAMS := $(addprefix $(O)/selftests/disk/,test_cuts test_upkeep inspect)

NEEDS_disk := disk-programs sanitized-disk-programs fuzzers

$(call objects,selftests/disk): | deps-test
$(O)/selftests/disk/test_cuts: $(O)/obj/selftests/disk/run.o
$(DISK_PROGRAMS): HF_LIBS += -lcmocka
$(DISK_PROGRAMS): $(O)/%: $(O)/obj/%.o $(O)/obj/selftests/disk/model.o $(DISK_MODEL)
	$(link)

.PHONY: disk-programs sanitized-disk-programs
disk-programs: $(DISK_PROGRAMS)
	@:

# After the build that shares its folder.
sanitized-disk-programs: sanitized
	+$(Q)$(SUBMAKE) O=$(O)/sanitize SANITIZE=1 disk-programs

# Tracing each comparison in the checksums would take most of the time.
$(O)/fuzz-store: HF_CFLAGS += -fno-sanitize-coverage=trace-cmp
$(O)/fuzz-store: HF_LDFLAGS += -fsanitize=fuzzer
$(O)/fuzz-store: $(O)/obj/tools/fuzz/store.o $(DISK_MODEL)
	$(link)
