# SPDX-License-Identifier: GPL-2.0-only OR MIT
# make test, make test-PART for one folder of selftests/, make check, make test-threads and
# make bench.

PARTS := $(sort $(patsubst selftests/%/,%,$(dir $(wildcard selftests/*/test_*.py))))
# That one is too long for make test, and has its rule in platforms.mk.
PARTS := $(filter-out platforms,$(PARTS))

# What a part needs, beyond the programs for this machine.
NEEDS_unit := sanitized fuzzers
NEEDS_pair := $(LOCK_RECORDER)
NEEDS_kernel := board
NEEDS_board := board
NEEDS_emulator := board
NEEDS_released := board released-clients

export HOLDFAST_BUILD := $(abspath $(O))
export HOLDFAST_BIN ?= $(HOLDFAST_BUILD)/bin

# $(call run_tests,PARTS,FURTHER-GOALS)
define run_tests
+$(Q)$(SUBMAKE) all $(sort $(foreach part,$1,$(NEEDS_$(part)))) $2
$(Q)PYTHON=$(PYTHON) JOBS=$(JOBS) selftests/run $1 -- $(PYTEST_ARGS)
endef

.PHONY: test $(PARTS:%=test-%) sanitized bench bench-programs
test: | deps-build deps-test deps-cross deps-board
	$(call run_tests,$(PARTS),modules)

$(PARTS:%=test-%): test-%: | deps-build deps-test
	$(call run_tests,$*)

# A quick subset, with no emulator. It leaves out the tests that need root, a browser or a fuzzer,
# and the slowest of the rest.
CHECK_PARTS := unit/test_programs.py language system pair/test_locks.py pair/test_takeover.py
CHECK_LEFT_OUT := $(addprefix language/test_,expressions fuzzing limits random) \
	$(addprefix system/test_,access change_model demo doctor host mqtt_link page)

.PHONY: check
check: | deps-build deps-test
	+$(Q)$(SUBMAKE) all sanitized $(NEEDS_pair)
	$(Q)PYTHON=$(PYTHON) JOBS=$(JOBS) selftests/run $(CHECK_PARTS) -- \
		$(CHECK_LEFT_OUT:%=--ignore=selftests/%.py) $(PYTEST_ARGS)

sanitized: | deps-build deps-test
	+$(Q)$(SUBMAKE) O=$(O)/sanitize SANITIZE=1 unit-programs

# The tests that keep the daemon's threads busy, on a daemon that is built with ThreadSanitizer.
THREAD_TESTS ?= $(addprefix system/test_,$(addsuffix .py,change controller force modbus_client \
	modbus_client_faults modbus_server modbus_server_clients mqtt mqtt_link retention store \
	store_blocks tasks watch web)) \
	$(addprefix pair/test_,$(addsuffix .py,following joining service_address stream takeover witness))

.PHONY: test-threads
test-threads: | deps-build deps-test
	+$(Q)$(SUBMAKE) all
	+$(Q)$(SUBMAKE) O=$(O)/threads THREAD_SANITIZER=1 CFLAGS='-O1 -g1' $(O)/threads/bin/holdfastd
	$(Q)cp $(O)/bin/holdfast $(O)/threads/bin/
	$(Q)PYTHON=$(PYTHON) JOBS=$(JOBS) selftests/threads/run $(O)/threads $(THREAD_TESTS) -- \
		$(PYTEST_ARGS)

# A benchmark is tools/bench/bench_NAME.py. It prints its figures, and fails if it misses a target.
BENCH ?= $(sort $(patsubst tools/bench/bench_%.py,%,$(wildcard tools/bench/bench_*.py)))

bench-programs: $(BENCH_PROGRAMS)
	@:

bench: | deps-build deps-bench deps-cross deps-board
	$(if $(BENCH),,$(error there is no tools/bench/bench_*.py))
	+$(Q)$(SUBMAKE) all board bench-programs
	$(Q)missed=; for name in $(BENCH); do \
		echo "== $$name"; \
		$(PYTHON) -u tools/bench/bench_$$name.py || missed="$$missed $$name"; \
	done; \
	test -z "$$missed" || { echo "holdfast: failed or missed a target:$$missed" >&2; exit 1; }

# The model of a pair's roles, to a deeper bound than make test has time for.
.PHONY: model
model: | deps-test
	$(Q)HOLDFAST_MODEL='EPOCHS=5 CRASHES=3' $(PYTHON) -m pytest -q selftests/pair/test_model.py

# Real power cuts on the board, far more than make test has time for.
CUTS ?= 300

.PHONY: campaign
campaign: | deps-build deps-cross deps-board
	+$(Q)$(SUBMAKE) all board
	$(Q)$(PYTHON) -u selftests/campaign.py --cuts $(CUTS)

# A pair with everything on at once, for far longer than make test has time for.
SOAK_MINUTES ?= 30

.PHONY: soak
soak: | deps-build deps-test
	+$(Q)$(SUBMAKE) all
	$(Q)PYTHONPATH=$$PYTHONPATH:selftests $(PYTHON) -u selftests/pair/soak.py --minutes $(SOAK_MINUTES)
