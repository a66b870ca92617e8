// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A board with no device-tree node, which module parameters describe; and one with nothing at all.
 *
 * Board: node=False insmod=False polled_gpio=True
 */
#include <kselftest_harness.h>

#include "board.h"
#include "rig.h"

#define RIG	 (&self->rig)
#define OK(call) ASSERT_EQ(0, call)

#define QUOTED(text) #text
#define TEXT(macro)  QUOTED(macro)

#define ADDRESS "pram_address=" TEXT(PRAM_ADDRESS) " "
#define RAM	ADDRESS "pram_size=262144 "
#define HOLD	"power_hold_gpio=" CHIP ",4 "
#define LINES	HOLD "power_fail_gpio=" CHIP ",3 output_enable_gpio=" CHIP ",5"

/* clang-format off */
FIXTURE(bare) {
	struct rig rig;
	struct hf_info info;
};
/* clang-format on */

FIXTURE_SETUP(bare)
{
	RIG->fd = -1;
}

FIXTURE_TEARDOWN(bare)
{
	rig_close(RIG);
	unload_module();
}

static int bring_up(FIXTURE_DATA(bare) * self, const char *parameters)
{
	return load_module(parameters) ?: rig_open(RIG) ?: rig_call(RIG, HF_IOC_INFO, &self->info);
}

TEST_F(bare, without_persistent_ram_retained_data_lasts_as_long_as_the_module)
{
	OK(bring_up(self, ""));
	EXPECT_EQ(0, self->info.features);
	EXPECT_EQ(0, self->info.retain_capacity);
	EXPECT_EQ(100 * MS, self->info.stop_ns);
	OK(rig_run(RIG));
	OK(rig_scan(RIG, FAST, AT(1, 0), 42));
	rig_close(RIG);

	OK(rig_open(RIG));
	OK(rig_recover(RIG));
	EXPECT_EQ(HF_RETAINED_VALID, RIG->recover.state);
	EXPECT_STREQ(DESCRIPTION, RIG->description);
	EXPECT_EQ(42, RIG->kept[0]);
	rig_close(RIG);

	OK(unload_module());
	OK(bring_up(self, ""));
	OK(rig_recover(RIG));
	EXPECT_EQ(HF_RETAINED_BLANK, RIG->recover.state);
}

TEST_F(bare, parameters_give_the_ram_the_lines_and_the_times)
{
	OK(bring_up(self, RAM "hold_up_time_ms=40 stop_time_ms=7 " LINES));
	EXPECT_EQ(HF_FEATURE_JOURNAL | HF_FEATURE_POWER_FAIL | HF_FEATURE_POWER_HOLD |
			  HF_FEATURE_OUTPUT_ENABLE,
		  self->info.features);
	EXPECT_EQ((262144 - 512) / 2 - 8, self->info.retain_capacity);
	EXPECT_EQ(40 * MS, self->info.hold_up_ns);
	EXPECT_EQ(7 * MS, self->info.stop_ns);
	EXPECT_TRUE(line_level(POWER_HOLD));
	OK(rig_run(RIG));
	OK(wait_line(OUTPUT_ENABLE, 1));
	OK(rig_scan(RIG, FAST, AT(1, 0), 42));
	set_power_fail(true);
	OK(wait_line(POWER_HOLD, 0));
	set_power_fail(false);
	rig_close(RIG);

	OK(unload_module());
	OK(bring_up(self, RAM));
	OK(rig_recover(RIG));
	EXPECT_EQ(42, RIG->kept[0]);
	rig_close(RIG);

	OK(unload_module());
	OK(bring_up(self, ADDRESS "pram_size=32768"));
	OK(rig_recover(RIG));
	EXPECT_EQ(HF_RETAINED_TRUNCATED, RIG->recover.state);
}

TEST_F(bare, ram_that_has_grown_keeps_its_journal)
{
	pram_fill(0);
	OK(bring_up(self, ADDRESS "pram_size=0x180000"));
	OK(rig_load(RIG));
	OK(rig_write(RIG, AT(1, 0), 42));
	rig_close(RIG);
	OK(unload_module());
	OK(bring_up(self, ADDRESS "pram_size=0x200000"));
	OK(rig_recover(RIG));
	EXPECT_EQ(42, RIG->kept[0]);
	pram_fill(0);
}

TEST_F(bare, a_line_may_be_active_low)
{
	OK(bring_up(self, "output_enable_gpio=" CHIP ",5,active-low"));
	EXPECT_TRUE(line_level(OUTPUT_ENABLE));
	OK(rig_run(RIG));
	OK(wait_line(OUTPUT_ENABLE, 0));
}

TEST_F(bare, a_line_with_no_interrupt_is_polled)
{
	OK(bring_up(self, HOLD "power_fail_gpio=" POLLED_CHIP ",0"));
	EXPECT_TRUE(logged("is polled"));
	OK(rig_run(RIG));
	set_polled_line(true);
	OK(wait_line(POWER_HOLD, 0));
	EXPECT_EQ(HF_CAUSE_POWER_FAIL, rig_status(RIG).cause);
	set_polled_line(false);
	OK(rig_wait(RIG, HF_STATE_STOP));
}

TEST_F(bare, bad_parameters_fail_the_load_and_say_why)
{
	static const char *const cases[][2] = {
		{ "pram_size=65536", "go together" },
		{ ADDRESS, "go together" },
		{ "pram_address=0xffffffffffffff00 pram_size=65536", "real addresses" },
		{ ADDRESS "pram_size=100", "4 KiB to 1 GiB" },
		{ "pram_address=0x5f000004 pram_size=65536", "multiple of 8" },
		{ "pram_address=" TEXT(KERNEL_RAM) " pram_size=65536", "reserve it first" },
		{ "power_fail_gpio=" CHIP, "CHIP-LABEL,LINE" },
		{ HOLD "output_enable_gpio=" CHIP ",x", "CHIP-LABEL,LINE" },
		{ "power_hold_gpio=" CHIP ",4,low", "CHIP-LABEL,LINE" },
		{ "power_hold_gpio=" CHIP ",99", "cannot get the power-hold line" },
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		ASSERT_EQ(-EINVAL, load_module(cases[i][0]));
		EXPECT_TRUE(logged(cases[i][1]));
	}
	EXPECT_EQ(-EBUSY, load_module(HOLD "output_enable_gpio=" CHIP ",4"));
	OK(bring_up(self, RAM LINES));
}

TEST_F(bare, a_gpio_chip_that_is_not_there_yet_is_waited_for)
{
	EXPECT_EQ(-ENOENT, bring_up(self, "power_hold_gpio=late,0"));
	EXPECT_TRUE(logged("waiting for a GPIO chip"));
}

TEST_HARNESS_MAIN
