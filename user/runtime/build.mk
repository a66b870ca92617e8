# SPDX-License-Identifier: GPL-2.0-only OR MIT

PROGRAMS += $(O)/bin/holdfastd

$(O)/lib/libruntime.a: $(filter-out %/main.o,$(call objects,user/runtime))

$(O)/bin/holdfastd: $(O)/obj/user/runtime/main.o \
		$(addprefix $(O)/lib/,libruntime.a libio.a libpair.a libholdfast.a libapp.a)
	$(link)

# Applications call libm. Loaded from the start, it is locked in memory with the daemon's own code.
$(O)/bin/holdfastd: private HF_LIBS += -Wl,--no-as-needed -lm
