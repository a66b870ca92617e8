# SPDX-License-Identifier: GPL-2.0-only OR MIT

PROGRAMS += $(O)/bin/holdfast

$(O)/bin/holdfast: $(call objects,user/cli) $(O)/lib/libapp.a $(O)/lib/libcompiler.a
	$(link)
