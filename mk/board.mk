# SPDX-License-Identifier: GPL-2.0-only OR MIT
# make board: all that the emulated board boots and runs.
#
# build/arm64/   the root file system with PROGRAMS in it, and BOARD_PROGRAMS, which tests put there
# build/board/   the device tree, and each kernel with its holdfast.ko and its gpio_chips.ko

ARM64 := aarch64-linux-gnu-
DT_CPP := $(ARM64)cpp -nostdinc -undef -x assembler-with-cpp \
	-I $(CACHE)/linux-6.1-arm64/usr/src/*-common-rt/include

.PHONY: board board-programs board-root $(SERIES:%=board-%)
board: board-root $(O)/board/board.dtb $(SERIES:%=board-%)
	@:

# For the cross build only.
board-programs: $(O)/root.cpio $(BOARD_PROGRAMS)
	@:

board-root: $(ARM64_SYSROOT)/complete $(LINUX_TOOLS)/complete | deps-cross deps-board
	+$(Q)$(SUBMAKE) O=$(O)/arm64 CROSS=$(ARM64) SYSROOT=$(ARM64_SYSROOT) SANITIZE= \
		DEBUG_INFO=-g1 board-programs

$(O)/root.cpio: $(PROGRAMS) $(BOARD_AGENT) tools/deps/sysroot.list \
		$(wildcard tools/board/*.py tools/board/guest/*)
	$(call say,CPIO)
	$(Q)$(PYTHON) -m board.mkroot --cross $(CROSS) --sysroot $(SYSROOT) --output $@ \
		$(PROGRAMS) $(BOARD_AGENT)

$(O)/board/board.dtb: dts/emulated-board.dts $(CACHE)/linux-6.1-arm64/complete \
		| deps-cross
	$(call say,DTC)
	$(Q)$(DT_CPP) -o $@.dts $< && dtc -o $@ $@.dts

# make overlays: those of dts/, for real boards.
OVERLAYS := $(patsubst dts/%.dtso,$(O)/overlays/%.dtbo,$(wildcard dts/*.dtso))

.PHONY: overlays
overlays: $(OVERLAYS)
	@:

$(O)/overlays/%.dtbo: dts/%.dtso $(CACHE)/linux-6.1-arm64/complete | deps-cross
	$(call say,DTC)
	$(Q)$(DT_CPP) -o $@.dts $< && dtc -@ -O dtb -o $@ $@.dts

# $(call stage_kernel,NAME,SERIES-ARCH,TOOLCHAIN)
define stage_kernel
$(Q)mkdir -p $(O)/board/$1 && ln -sfn $(CACHE)/linux-$2 $(O)/board/$1/linux
$(Q)$3strip --strip-debug -o $(O)/board/$1/holdfast.ko $(O)/modules/$2/kernel/holdfast.ko
endef

$(SERIES:%=board-%): board-%: module-%-arm64
	$(call stage_kernel,$*,$*-arm64,$(ARM64))
	$(Q)mkdir -p $(O)/board/$*/chips && cp -sf $(CURDIR)/tools/board/chips/* $(O)/board/$*/chips
	+$(Q)env -u O $(MAKE) $(if $(V),V=1,-s) -C $(CACHE)/linux-$*-arm64/build \
		M=$(abspath $(O))/board/$*/chips $(KBUILD_arm64) $(KBUILD_STRICT) modules
