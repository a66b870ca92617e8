// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* doctor's checks of the kernel's version and of its real-time settings. */
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

#include "base/file.h"
#include "base/realtime.h"
#include "cli/doctor/findings.h"

#define OLDEST_MAJOR 6
#define OLDEST_MINOR 1
#define LINE_SIZE    64
#define FAIR_SERVERS "/sys/kernel/debug/sched/fair_server/cpu*/runtime"

static bool is_at_least(const struct utsname *system, long major, long minor)
{
	char *end;
	long first = strtol(system->release, &end, 10);

	return first > major || (first == major && *end && strtol(end + 1, NULL, 10) >= minor);
}

void hf_doctor_kernel(struct hf_doctor *doctor)
{
	struct utsname system;

	doctor->topic = "kernel";
	if (uname(&system))
		return;
	if (!is_at_least(&system, OLDEST_MAJOR, OLDEST_MINOR))
		hf_doctor_report(doctor, HF_LEVEL_PROBLEM, "install Linux 6.1 or later",
				 "Linux %s is too old for the module", system.release);
	else if (!strstr(system.version, "PREEMPT_RT"))
		hf_doctor_report(doctor, HF_LEVEL_WARNING,
				 "boot a PREEMPT_RT kernel, such as Debian's linux-image-rt-arm64",
				 "Linux %s is not PREEMPT_RT, so a scan can be milliseconds late",
				 system.release);
	else
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL, "Linux %s, PREEMPT_RT", system.release);
}

/*
 * From Linux 6.12, the fair server gives ordinary threads a share of a CPU ahead of every real-time
 * thread, whatever sched_rt_runtime_us says. Returns whether it is absent or off.
 */
static bool check_fair_server(struct hf_doctor *doctor)
{
	char runtime[LINE_SIZE] = "";
	struct utsname system;
	glob_t found;

	if (!glob(FAIR_SERVERS, 0, NULL, &found)) {
		strcpy(runtime, "0");
		for (size_t i = 0; i < found.gl_pathc && !strcmp(runtime, "0"); i++)
			hf_file_first_line(found.gl_pathv[i], runtime, sizeof(runtime));
		globfree(&found);
	} else if (uname(&system) || !is_at_least(&system, 6, 12)) {
		return true;
	}

	if (!strcmp(runtime, "0"))
		return true;
	if (*runtime)
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING, "at each boot, write 0 to " FAIR_SERVERS,
			"the fair server takes up to %s ns at a time from real-time threads, so a runaway scan can pause the watchdog too",
			runtime);
	else
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING, "ask again as root, with debugfs mounted",
			"the fair server cannot be checked, and by default it lets a runaway scan pause the watchdog");
	return false;
}

static void check_throttling(struct hf_doctor *doctor)
{
	bool no_server = check_fair_server(doctor);
	char runtime[LINE_SIZE], period[LINE_SIZE];

	hf_file_first_line("/proc/sys/kernel/sched_rt_runtime_us", runtime, sizeof(runtime));
	hf_file_first_line("/proc/sys/kernel/sched_rt_period_us", period, sizeof(period));
	if (!*runtime)
		return;
	if (*runtime != '-' && strcmp(runtime, period) != 0)
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING,
			"put kernel.sched_rt_runtime_us = -1 in a file in /etc/sysctl.d",
			"real-time threads get only %s us in %s, so a runaway scan can pause the watchdog too",
			runtime, period);
	else if (no_server)
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL, "real-time threads are not throttled");
}

static void check_governors(struct hf_doctor *doctor)
{
	char governor[LINE_SIZE] = "performance";
	glob_t found;

	if (glob("/sys/devices/system/cpu/cpufreq/policy*/scaling_governor", 0, NULL, &found))
		return;
	for (size_t i = 0; i < found.gl_pathc && !strcmp(governor, "performance"); i++)
		hf_file_first_line(found.gl_pathv[i], governor, sizeof(governor));
	globfree(&found);
	if (!strcmp(governor, "performance"))
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL, "the CPUs keep their speed");
	else
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING, "boot with cpufreq.default_governor=performance",
			"the governor '%s' changes the CPUs' speed, and scan times with it",
			governor);
}

/*
 * Checks the right to use SCHED_FIFO and to lock memory. A running controller reports whether it
 * has them. Without one, this process tries them itself.
 */
static void check_rights(struct hf_doctor *doctor)
{
	const json_t *status = doctor->status;
	const char *who = status ? "the controller" : "a controller started from here";
	bool fifo = status ? hf_json_get_flag(status, "realtime") : hf_realtime_priority(1);
	bool locked =
		status ? hf_json_get_flag(status, "memory_locked") : hf_realtime_lock_memory();

	if (!fifo)
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING,
			"run it as holdfast.service, or give its user an rtprio limit of 99",
			"%s has no real-time scheduling", who);
	if (!locked)
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING,
			"run it as holdfast.service, or give its user an unlimited memlock",
			"%s cannot lock its memory", who);
	if (fifo && locked)
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL,
				 "%s has real-time scheduling and locked memory", who);
}

void hf_doctor_realtime(struct hf_doctor *doctor)
{
	doctor->topic = "real-time";
	check_rights(doctor);
	check_throttling(doctor);
	check_governors(doctor);
}
