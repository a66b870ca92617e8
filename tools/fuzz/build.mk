# SPDX-License-Identifier: GPL-2.0-only OR MIT
# make fuzz-compiler, fuzz-store, fuzz-frames: a campaign of FUZZ_SECONDS. Finds stay in build/fuzz/.

FUZZ_SECONDS ?= 1200
FUZZ_CFLAGS := -O1 -g1 -fsanitize=fuzzer-no-link -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION \
	-Wno-missing-field-initializers

NEEDS_language += fuzzers

.PHONY: fuzzers fuzz-compiler fuzz-store fuzz-frames
fuzzers: | deps-build deps-test
	+$(Q)$(SUBMAKE) O=$(O)/fuzz CC=clang SANITIZE=1 CFLAGS='$(FUZZ_CFLAGS)' \
		$(O)/fuzz/fuzz-compiler $(O)/fuzz/fuzz-store $(O)/fuzz/fuzz-frames

$(O)/fuzz-compiler: HF_LDFLAGS += -fsanitize=fuzzer
$(O)/fuzz-compiler: $(O)/obj/tools/fuzz/compiler.o $(call library,compiler base)
	$(link)

fuzz-compiler: fuzzers
	$(Q)$(PYTHON) selftests/language/fuzzing.py $(O)/fuzz -max_total_time=$(FUZZ_SECONDS)

fuzz-store: fuzzers
	$(Q)$(PYTHON) selftests/disk/store_fuzzing.py $(O)/fuzz/store -max_total_time=$(FUZZ_SECONDS)

$(O)/fuzz-frames: HF_LDFLAGS += -fsanitize=fuzzer
$(O)/fuzz-frames: $(O)/obj/tools/fuzz/frames.o $(O)/obj/selftests/unit/frames.o \
		$(call library,holdfast base)
	$(link)

fuzz-frames: fuzzers
	$(Q)$(PYTHON) selftests/unit/frame_fuzzing.py $(O)/fuzz/frames \
		-max_total_time=$(FUZZ_SECONDS)
