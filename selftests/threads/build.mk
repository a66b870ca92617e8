# SPDX-License-Identifier: GPL-2.0-only OR MIT
# The daemon under ThreadSanitizer. mk/test.mk sets THREAD_SANITIZER, with a build folder for it.

ifdef THREAD_SANITIZER
# GCC does not instrument a memcpy() that it expands in line, hence -fno-builtin. -Wtsan warns of
# each fence, since ThreadSanitizer ignores those.
HF_CFLAGS += -fsanitize=thread -fno-builtin -Wno-tsan
HF_LDFLAGS += -fsanitize=thread \
	$(foreach name,sem_clockwait pthread_clockjoin_np sigaction,-Wl,--wrap=$(name))

$(O)/obj/selftests/threads/interceptors.o: HF_CFLAGS += -fno-sanitize=thread
$(O)/bin/holdfastd: $(O)/obj/selftests/threads/interceptors.o
endif
