# SPDX-License-Identifier: GPL-2.0-only OR MIT
# What the board's tests disturb a controller with.

BOARD_PROGRAMS += $(O)/selftests/board/disturb

$(O)/selftests/board/disturb: $(O)/obj/selftests/board/disturb.o
	$(link)

BOARD_PROGRAMS += $(O)/selftests/board/noise

$(O)/selftests/board/noise: $(O)/obj/selftests/board/noise.o
	$(link)
