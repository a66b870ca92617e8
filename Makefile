# SPDX-License-Identifier: GPL-2.0-only OR MIT
#
# O=DIR          builds somewhere else than build/
# CROSS=PREFIX   cross-compiles, against the libraries under SYSROOT=DIR
# SANITIZE=1     adds AddressSanitizer and UBSan
#
# docs/internals/building.md lists the targets.

O ?= build

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:

include mk/deps.mk mk/compile.mk mk/module.mk
include $(foreach top,user tools selftests,$(sort $(wildcard $(top)/*/build.mk)))
include mk/board.mk mk/platforms.mk mk/test.mk mk/lint.mk mk/demo.mk mk/install.mk

.PHONY: all clean
all: $(PROGRAMS) | deps-build
	@:

clean:
	rm -rf $(O)

-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)
