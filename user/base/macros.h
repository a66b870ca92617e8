/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Small helpers that C lacks. MIN, MAX and roundup come from <sys/param.h>. The macros keep no
 * state, so any thread may use them.
 */
#ifndef HF_BASE_MACROS_H
#define HF_BASE_MACROS_H

#include <stdlib.h>
#include <sys/param.h>

#define HF_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/*
 * Makes space for one more item in the heap array @items, which holds @count and is NULL at first.
 * The capacity is not stored: it doubles whenever @count is a power of two. Evaluates to false if
 * memory ran out, and @items is then unchanged.
 */
#define HF_GROW(items, count)                                                \
	({                                                                   \
		void *grown_ = (items);                                      \
		if (powerof2(count))                                         \
			grown_ = reallocarray(grown_, MAX(2 * (count), 1),   \
					      sizeof(__typeof__(*(items)))); \
		if (grown_)                                                  \
			(items) = grown_;                                    \
		grown_ != NULL;                                              \
	})

#endif
