# SPDX-License-Identifier: GPL-2.0-only OR MIT
# The program that takes the host's commands in the emulated board.

BOARD_AGENT := $(O)/guest/agent

$(BOARD_AGENT): $(call objects,tools/board/guest)
	$(link)
