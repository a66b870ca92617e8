# SPDX-License-Identifier: GPL-2.0-only OR MIT
# The library that test_locks.py preloads into the daemon.

LOCK_RECORDER := $(O)/selftests/pair/lock_recorder.so

$(LOCK_RECORDER): private HF_LDFLAGS += -shared
$(LOCK_RECORDER): $(O)/obj/pic/selftests/pair/lock_recorder.o
	$(link)
