// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reports a failed assertion, and tells which thread is calling. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/assert.h"

void hf_assert_failed(atomic_bool *reported, const char *file, int line, const char *condition)
{
	const char *mode = getenv("HOLDFAST_ASSERTIONS");

	if (!atomic_exchange(reported, true))
		dprintf(STDERR_FILENO, "%s: internal error at %s:%d: expected %s\n",
			program_invocation_short_name, file, line, condition);
	if (mode && !strcmp(mode, "fatal"))
		abort();
}

/* Only a thread's first call asks the kernel. */
bool hf_is_main_thread(void)
{
	static __thread bool known, is_main;

	if (!known)
		is_main = gettid() == getpid();
	known = true;
	return is_main;
}
