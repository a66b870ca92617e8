# SPDX-License-Identifier: GPL-2.0-only OR MIT
# Each release's client of the ABI: its own headers, and today's library.

RELEASED_CLIENTS := $(patsubst %.c,$(O)/%,$(wildcard selftests/released/*/client.c))

$(RELEASED_CLIENTS:$(O)/%=$(O)/obj/%.o): HF_CPPFLAGS = -D_GNU_SOURCE -I$(<D)/include \
	-I$(<D)/include/uapi
$(RELEASED_CLIENTS): $(O)/%: $(O)/obj/%.o $(ALL_LIBRARIES)
	$(link)

BOARD_PROGRAMS += $(RELEASED_CLIENTS)

.PHONY: released-clients
released-clients: $(RELEASED_CLIENTS) $(O)/lib/libholdfast.so.0
	@:
