# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# O=DIR          builds somewhere else than build/
# CROSS=PREFIX   cross-compiles, against the libraries under SYSROOT=DIR
# SANITIZE=1     adds AddressSanitizer and UBSan

O ?= build

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:

include mk/deps.mk mk/compile.mk mk/module.mk
include $(sort $(wildcard user/*/build.mk tools/*/build.mk selftests/*/build.mk))

.PHONY: all clean
all: $(PROGRAMS)

clean:
	rm -rf $(O)

-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)
