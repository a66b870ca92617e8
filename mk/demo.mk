# SPDX-License-Identifier: GPL-2.0-only OR MIT
# make run and make run-board: the example loses its power, and comes back.

EXAMPLE := examples/bottle-filler.st
PROGRAM ?= $(EXAMPLE)

.PHONY: run run-board
run: | deps-build
	+$(Q)$(SUBMAKE) all
	$(Q)tools/demo/run $(O)/bin $(EXAMPLE)

# Through the environment, a file's name is never taken for shell code.
run-board: export HOLDFAST_PROGRAM = $(PROGRAM)
run-board: | deps-build deps-cross deps-board
	+$(Q)$(SUBMAKE) all board
	$(Q)$(PYTHON) tools/demo/run_board.py "$$HOLDFAST_PROGRAM"
