# SPDX-License-Identifier: GPL-2.0-only OR MIT
# make test-platforms: the module on an x86-64 PC, with 16 KiB pages, and built for 32-bit ARM.
#
# build/16k/   the kselftests for such pages; the root file system is the arm64 board's
# build/pc/    the PC's root file system, its kselftests and the driver of its lines

PLATFORMS := 6.12-16k 6.12-pc
AMD64 := x86_64-linux-gnu-
BASE_TREES := $(CACHE)/trees-6.12
PC_LINUX := $(CACHE)/linux-6.12-pc

.PHONY: test-platforms platforms $(PLATFORMS:%=board-%) kselftests
test-platforms: | deps-build deps-test deps-cross deps-board deps-platforms
	+$(Q)$(SUBMAKE) all platforms
	$(Q)HOLDFAST_KERNELS='$(PLATFORMS)' HOLDFAST_CACHE=$(CACHE) PYTHON=$(PYTHON) \
		JOBS=$(JOBS) selftests/run kernel platforms -- $(PYTEST_ARGS)

platforms: $(PLATFORMS:%=board-%) $(SERIES:%=module-%-armhf) overlays $(BASE_TREES)/complete
	@:

kselftests: $(KSELFTESTS) $(O)/selftests/kernel/hang
	@:

board-6.12-16k: module-6.12-16k board-root $(O)/board/board.dtb
	$(call stage_kernel,6.12-16k,6.12-16k,$(ARM64))
	+$(Q)$(SUBMAKE) O=$(O)/16k CROSS=$(ARM64) SYSROOT=$(ARM64_SYSROOT) SANITIZE= \
		DEBUG_INFO=-g1 KSELFTEST_PAGE=16384 kselftests

board-6.12-pc: module-6.12-pc $(O)/pc/root.cpio $(LINUX_TOOLS)/complete
	$(call stage_kernel,6.12-pc,6.12-pc,$(AMD64))
	$(Q)mkdir -p $(O)/pc/lines && cp -sf $(CURDIR)/tools/board/pc/* $(O)/pc/lines
	+$(Q)env -u O $(MAKE) $(if $(V),V=1,-s) -C $(PC_LINUX)/build M=$(abspath $(O))/pc/lines \
		$(KBUILD_pc) $(KBUILD_STRICT) modules
	+$(Q)$(SUBMAKE) O=$(O)/pc SANITIZE= DEBUG_INFO=-g1 kselftests

# The PC runs this machine's programs, with this machine's libraries.
$(O)/pc/root.cpio: $(PROGRAMS) $(BOARD_AGENT) $(PC_LINUX)/complete \
		$(wildcard tools/board/*.py tools/board/guest/*)
	$(call say,CPIO)
	$(Q)$(PYTHON) -m board.mkroot --cross $(AMD64) --sysroot $(PC_LINUX) --output $@ \
		$(PROGRAMS) $(BOARD_AGENT)
