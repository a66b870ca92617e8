// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A device tree that names the times as release 0.2.0 did, without the vendor prefix.
 *
 * Board: cpus=1 vendor_prefix=False hold_up_time_ms=70 stop_time_ms=9
 */
#include "fixture.h"

TEST_F(plc, the_old_names_give_the_times)
{
	struct hf_info info = { 0 };

	OK(rig_call(RIG, HF_IOC_INFO, &info));
	EXPECT_EQ(70 * MS, info.hold_up_ns);
	EXPECT_EQ(9 * MS, info.stop_ns);
}

TEST_HARNESS_MAIN
