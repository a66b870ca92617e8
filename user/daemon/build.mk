# SPDX-License-Identifier: GPL-2.0-only OR MIT

PROGRAMS += $(O)/bin/holdfastd

$(O)/bin/holdfastd: $(call objects,user/daemon) \
		$(call library,services runtime pair io storage config app holdfast base)
	$(link)

# Applications call libm. Loaded from the start, it is locked in memory with the daemon's own code.
$(O)/bin/holdfastd: private HF_LIBS += -Wl,--no-as-needed -lm
