// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A program for test_reboot.py, which prints the record of the last run. With an argument, it then
 * reboots the board in the middle of a scan.
 */
#include <stdio.h>
#include <sys/reboot.h>

#include "../board.h"
#include "../rig.h"

int main(int argc, char **argv __attribute__((unused)))
{
	static struct rig rig;
	struct hf_run_record record;

	if (rig_open(&rig) || rig_recover(&rig))
		return 1;
	record = rig_status(&rig).record;
	printf("cause=%u forced=%s word=%lu\n", record.cause, record.forced_names, rig.kept[0]);
	if (argc < 2)
		return 0;

	if (rig_run(&rig) || wait_line(OUTPUT_ENABLE, 1) || rig_scan(&rig, FAST, AT(1, 0), 42) ||
	    rig_begin(&rig, FAST))
		return 1;
	rig.view[FAST][AT(1, 0)] = 43;
	return reboot(RB_AUTOBOOT);
}
