# SPDX-License-Identifier: GPL-2.0-only OR MIT
# How C is compiled and linked. Each folder's build.mk says what.

ifdef CROSS
CC := $(CROSS)gcc
AR := $(CROSS)ar
endif

# Line tables are enough for a sanitizer's reports, and are quicker to make.
DEBUG_INFO ?= $(if $(SANITIZE),-g1,-g)
CFLAGS ?= $(if $(SANITIZE),-O1,-O2) $(DEBUG_INFO)
HF_CPPFLAGS := -D_GNU_SOURCE -Iinclude -Iinclude/uapi -Iuser -Ikernel \
	-isystem $(SYSROOT)/usr/include/libnl3
HF_CFLAGS := -std=gnu11 -pthread -Wall -Wextra -Werror -Wshadow -Wmissing-prototypes \
	-Wstrict-prototypes -Wvla
HF_LDFLAGS := -pthread -Wl,--as-needed -Wl,-z,now
HF_LIBS := -ljansson -lsodium -linih -lnl-genl-3 -lnl-3 -lmodbus -lgpiod -lm

# Partitions, and the inode numbers of some file systems, do not fit in 32 bits.
ifeq ($(shell echo __SIZEOF_LONG__ | $(CC) -E -P - 2>/dev/null),4)
HF_CPPFLAGS += -D_FILE_OFFSET_BITS=64
endif

ifdef SYSROOT
TRIPLET := $(shell $(CC) -dumpmachine)
HF_CPPFLAGS += -idirafter $(SYSROOT)/usr/include -idirafter $(SYSROOT)/usr/include/$(TRIPLET)
HF_LDFLAGS += $(foreach d,usr/lib lib,-L$(SYSROOT)/$d/$(TRIPLET) \
	-Wl,-rpath-link,$(SYSROOT)/$d/$(TRIPLET))
endif

ifdef SANITIZE
HF_CFLAGS += -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
HF_LDFLAGS += -fsanitize=address,undefined
endif

Q := $(if $(V),,@)
say = @printf '  %-6s %s\n' $1 $@; mkdir -p $(@D)

# $(call library,NAMES): the static libraries of those folders of user/; lib/ makes libholdfast.
# The linker reads them once, so a library must be named before those that it uses.
library = $(1:%=$(O)/lib/lib%.a)
ALL_LIBRARIES := $(call library,services runtime pair io storage config app compiler holdfast base)

# $(call objects,FOLDERS): an object for each C file in them. objects_under adds their subfolders.
objects = $(patsubst %.c,$(O)/obj/%.o,$(wildcard $(addsuffix /*.c,$1)))
objects_under = $(call objects,$(sort $(shell find $1 -type d)))

define link
$(call say,LINK)
$(Q)$(CC) $(HF_LDFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) \
	$(filter %.a,$^) $(HF_LIBS)
endef

define compile
$(call say,CC)
$(Q)$(CC) $(HF_CPPFLAGS) $(CPPFLAGS) $(HF_CFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<
endef

$(O)/obj/%.o: %.c | deps-build
	$(compile)

$(O)/lib/%.a:
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) rcs $@ $^
