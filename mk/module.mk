# SPDX-License-Identifier: GPL-2.0-only OR MIT
# holdfast.ko, built and never loaded.
#
# make module               for the running kernel, or for KDIR=DIR, into build/module/kernel/
# make module-SERIES-ARCH   for one target kernel, into build/modules/SERIES-ARCH/kernel/
# make modules              for those on arm64 and amd64

KDIR ?= /lib/modules/$(shell uname -r)/build
SERIES := 6.1 6.12
KERNELS := $(foreach arch,arm64 amd64,$(addsuffix -$(arch),$(SERIES)))
# make test-platforms builds these.
OTHER_KERNELS := $(SERIES:%=%-armhf) 6.12-16k 6.12-pc

KBUILD_arm64 := ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu-
KBUILD_amd64 := ARCH=x86 CROSS_COMPILE=x86_64-linux-gnu-
KBUILD_armhf := ARCH=arm CROSS_COMPILE=arm-linux-gnueabihf-
KBUILD_16k := $(KBUILD_arm64)
KBUILD_pc := $(KBUILD_amd64)
# The 6.1 headers lack what BTF is made from, and line tables are enough for an oops. kbuild runs
# nm on each object, and the plain one would load all of LLVM as a plugin each time.
KBUILD_STRICT := W=1 KCFLAGS='-Werror -g1' CONFIG_DEBUG_INFO_BTF_MODULES= \
	NM='$$(CROSS_COMPILE)gcc-nm'

# kbuild writes beside the sources, so each build gets a tree of links to them. It also has its own
# meaning for O=, so no variable from the command line is handed down.
MAKEOVERRIDES :=

MODULE_GOAL := modules

# $(call kbuild,FOLDER,KDIR,ARGUMENTS)
define kbuild
@printf '  %-6s %s\n' KBUILD $1
$(Q)mkdir -p $1 && find $1 -xtype l -delete && cp -rsf $(CURDIR)/kernel $(CURDIR)/include $1
+$(Q)env -u O $(MAKE) $(if $(V),V=1,-s) -C $2 M=$(abspath $1)/kernel $3 $(MODULE_GOAL)
endef

# $(call kbuild_target,FOLDER,SERIES-ARCH,ARGUMENTS)
kbuild_target = $(call kbuild,$1,$(CACHE)/linux-$2/build,\
	$(KBUILD_$(lastword $(subst -, ,$2))) $(KBUILD_STRICT) $3)

TARGET_MODULES := $(addprefix module-,$(KERNELS) $(OTHER_KERNELS))

.PHONY: module modules $(TARGET_MODULES)
module: | deps-build
	@test -f $(KDIR)/Makefile || { echo "holdfast: no kernel headers in $(KDIR):" \
		"install linux-headers-$$(uname -r), or set KDIR" >&2; exit 1; }
	$(call kbuild,$(O)/module,$(KDIR),$(if $(CROSS),CROSS_COMPILE=$(CROSS)))

modules: $(KERNELS:%=module-%)
	@:

# Debian's modpost for a 64-bit host misreads a 32-bit module's device table. So these stop at the
# linked object, and selftests/platforms/test_arm32.py resolves its symbols.
$(SERIES:%=module-%-armhf): MODULE_GOAL := holdfast.o
$(SERIES:%=module-%-armhf): | deps-platforms
$(TARGET_MODULES): module-%: $(CACHE)/linux-%/complete | deps-cross
	$(call kbuild_target,$(O)/modules/$*,$*)
