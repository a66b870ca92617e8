# SPDX-License-Identifier: GPL-2.0-only OR MIT
# What the board's tests need beside a controller.

BOARD_PROGRAMS += $(O)/selftests/board/disturb

$(O)/selftests/board/disturb: $(O)/obj/selftests/board/disturb.o
	$(link)

BOARD_PROGRAMS += $(O)/selftests/board/noise

$(O)/selftests/board/noise: $(O)/obj/selftests/board/noise.o
	$(link)

BOARD_PROGRAMS += $(O)/selftests/board/inversion

$(O)/selftests/board/inversion: $(O)/obj/selftests/board/inversion.o $(ALL_LIBRARIES)
	$(link)

BOARD_PROGRAMS += $(O)/selftests/board/sysroot

# Tells a test where to find the libraries that the daemon loads only when it needs them.
$(O)/selftests/board/sysroot: tools/deps/sysroot.list
	$(Q)mkdir -p $(@D) && echo '$(SYSROOT)' >$@
