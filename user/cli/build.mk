# SPDX-License-Identifier: GPL-2.0-only OR MIT

PROGRAMS += $(O)/bin/holdfast

# What --host builds for, when this is the far end. Debian's cross compilers go by this name.
HF_TARGET = $(or $(shell $(CC) -print-multiarch),$(shell $(CC) -dumpmachine))
$(foreach name,remote/relay remote/ssh,$(O)/obj/user/cli/$(name).o $(O)/lint/user/cli/$(name).c.tidy): \
	HF_CPPFLAGS += -DHF_TARGET='"$(HF_TARGET)"'

$(O)/bin/holdfast: $(call objects_under,user/cli) $(call library,storage app compiler holdfast base)
	$(link)
