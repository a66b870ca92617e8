# SPDX-License-Identifier: GPL-2.0-only OR MIT

PROGRAMS += $(O)/bin/holdfast

$(O)/bin/holdfast: $(call objects,user/cli) \
		$(addprefix $(O)/lib/,libruntime.a libholdfast.a libapp.a libcompiler.a)
	$(link)
