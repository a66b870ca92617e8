# SPDX-License-Identifier: GPL-2.0-only OR MIT

ifneq ($(wildcard user/compiler/build.mk),)
PROGRAMS += $(O)/bin/holdfast
endif

$(O)/bin/holdfast: $(call objects,user/cli) $(O)/lib/libapp.a $(O)/lib/libcompiler.a
	$(link)
