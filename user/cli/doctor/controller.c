// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* doctor's checks of the running controller's status: its state, forces, tasks, I/O and pair. */
#include <string.h>

#include "cli/cli.h"
#include "cli/doctor/findings.h"

static void check_tasks(struct hf_doctor *doctor)
{
	json_t *task;
	size_t i;

	json_array_foreach(json_object_get(doctor->status, "tasks"), i, task) {
		json_int_t missed = hf_json_get_integer(task, "missed");
		json_int_t overruns = hf_json_get_integer(task, "overruns");

		if (missed || overruns)
			hf_doctor_report(doctor, HF_LEVEL_WARNING,
					 "find the cause with 'holdfast trace'",
					 "task %s has missed %lld periods, and overrun %lld times",
					 hf_cli_text(task, "name"), missed, overruns);
	}
}

static void check_drivers(struct hf_doctor *doctor)
{
	json_t *devices, *device;
	const char *driver;
	size_t i;

	json_object_foreach(json_object_get(doctor->status, "io"), driver, devices)
		json_array_foreach(devices, i, device)
			if (!hf_json_get_flag(device, "ok"))
				hf_doctor_report(doctor, HF_LEVEL_PROBLEM,
						 "check its wiring, and its part of the settings",
						 "%s, %s: %s", driver, hf_cli_text(device, "name"),
						 hf_cli_text(device, "detail"));
}

static void check_pair(struct hf_doctor *doctor, const json_t *pair)
{
	const json_t *paths = json_object_get(pair, "paths");
	json_t *path;
	size_t i;

	doctor->topic = "pair";
	if (hf_json_get_flag(doctor->status, "synced"))
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL, "%s", hf_cli_text(pair, "detail"));
	else
		hf_doctor_report(doctor, HF_LEVEL_PROBLEM, "see 'holdfast log' on both nodes", "%s",
				 hf_cli_text(pair, "detail"));
	json_array_foreach(paths, i, path)
		if (!hf_json_get_flag(path, "up"))
			hf_doctor_report(doctor, HF_LEVEL_PROBLEM,
					 "check that path's cable and firewall", "%s is not heard",
					 hf_cli_text(path, "peer"));
	if (json_object_get(pair, "witness") && strcmp(hf_cli_text(pair, "witness"), "ok") != 0)
		hf_doctor_report(doctor, HF_LEVEL_PROBLEM,
				 "check that etcd runs, and can be reached",
				 "no node can go on alone without the witness: %s",
				 hf_cli_text(pair, "witness"));
	if (!json_object_get(pair, "witness") && json_array_size(paths) < 2)
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING, "set listen2 and peer2, or a witness",
			"with one path and no witness, one broken cable makes two primaries");
}

void hf_doctor_controller(struct hf_doctor *doctor)
{
	const json_t *status = doctor->status;
	size_t forces = json_array_size(json_object_get(status, "forces"));

	if (!strcmp(hf_cli_text(status, "state"), "fault"))
		hf_doctor_report(doctor, HF_LEVEL_PROBLEM,
				 "remove the cause, and run 'holdfast reset'", "it is in FAULT: %s",
				 hf_cli_text(status, "reason"));
	else
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL, "its state is %s",
				 hf_cli_text(status, "state"));
	if (forces)
		hf_doctor_report(doctor, HF_LEVEL_WARNING, "end them with 'holdfast unforce --all'",
				 "forces in effect: %zu", forces);
	check_tasks(doctor);
	check_drivers(doctor);
	if (json_object_get(status, "redundancy"))
		check_pair(doctor, json_object_get(status, "redundancy"));
}
