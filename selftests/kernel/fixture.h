/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The fixture "plc", in which the device is open and nothing is loaded. This header defines
 * functions, so only one file of a test program may include it.
 */
#ifndef FIXTURE_H
#define FIXTURE_H

#include <kselftest_harness.h>

#include "board.h"
#include "rig.h"

#define RIG	 (&self->rig)
#define OK(call) ASSERT_EQ(0, call)

#define EXPECT_STATE(want_state, want_cause, want_task)     \
	do {                                                \
		struct hf_status status_ = rig_status(RIG); \
		EXPECT_EQ(want_state, status_.state);       \
		EXPECT_EQ(want_cause, status_.cause);       \
		EXPECT_EQ(want_task, status_.task);         \
	} while (0)

/* Was @time no earlier than @limit, and at most 100 µs later? The trace rounds to 1 µs. */
#define EXPECT_PROMPT(limit, time)                                   \
	do {                                                         \
		int64_t late_ = (int64_t)((time) - (limit));         \
		TH_LOG("%s: %lld ns late", #time, (long long)late_); \
		EXPECT_LE(-1000, late_);                             \
		EXPECT_GE(100000, late_);                            \
	} while (0)

/* clang-format off */
FIXTURE(plc) {
	struct rig rig;
};
/* clang-format on */

FIXTURE_SETUP(plc)
{
	OK(rig_open(RIG));
}

FIXTURE_TEARDOWN(plc)
{
	rig_close(RIG);
}

#endif
