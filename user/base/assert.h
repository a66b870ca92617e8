/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Run-time checks of the contracts that the headers state, in the manner of the kernel's
 * WARN_ON_ONCE(). A failed check is a bug in Holdfast, never the result of bad input.
 *
 * A failure must not stop a plant, so it is reported once on standard error and the program goes
 * on. The tests set HOLDFAST_ASSERTIONS=fatal in the environment, which makes it abort instead.
 * Any thread may use these. A check that passes makes no system call.
 */
#ifndef HF_BASE_ASSERT_H
#define HF_BASE_ASSERT_H

#include <stdatomic.h>
#include <stdbool.h>

__attribute__((cold)) void hf_assert_failed(atomic_bool *reported, const char *file, int line,
					    const char *condition);

/* Evaluates to whether @condition holds, so that the caller can skip what would do harm. */
#define HF_ASSERT(condition)                                                          \
	({                                                                            \
		static atomic_bool reported_;                                         \
		bool holds_ = (condition);                                            \
		if (__builtin_expect(!holds_, 0))                                     \
			hf_assert_failed(&reported_, __FILE__, __LINE__, #condition); \
		holds_;                                                               \
	})

/* Returns whether the caller is the thread that runs main(). */
bool hf_is_main_thread(void);

#define HF_ASSERT_MAIN_THREAD() HF_ASSERT(hf_is_main_thread())

#endif
