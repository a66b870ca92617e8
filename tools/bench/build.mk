# SPDX-License-Identifier: GPL-2.0-only OR MIT
# The programs that the benchmarks run on this machine.

MODBUS_BENCH_PROGRAMS := $(addprefix $(O)/tools/bench/modbus/,bare reader)
STANDBY_BENCH_PROGRAMS := $(O)/tools/bench/standby/exchange
BENCH_PROGRAMS += $(MODBUS_BENCH_PROGRAMS) $(STANDBY_BENCH_PROGRAMS)

$(MODBUS_BENCH_PROGRAMS) $(STANDBY_BENCH_PROGRAMS): $(O)/%: $(O)/obj/%.o
	$(link)
