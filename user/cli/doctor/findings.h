/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The checks of the command doctor, and the list of findings that they fill.
 *
 * The checks run on the main thread and modify nothing on the machine. command.c owns everything
 * that struct hf_doctor points to.
 */
#ifndef HF_CLI_DOCTOR_FINDINGS_H
#define HF_CLI_DOCTOR_FINDINGS_H

#include "base/text/json.h"

enum hf_level {
	HF_LEVEL_OK,
	HF_LEVEL_WARNING, /* the controller can run, but not as well as a plant needs */
	HF_LEVEL_PROBLEM,
};

struct hf_doctor {
	json_t *findings;
	const char *topic; /* the topic of the findings that are added next */
	const char *state; /* the controller's state folder */
	json_t *status; /* the controller's status, or NULL if no controller answers */
	bool has_problem;
};

/* Adds a finding. @remedy tells the user what to do, and is NULL for HF_LEVEL_OK. */
__attribute__((format(printf, 4, 5))) void hf_doctor_report(struct hf_doctor *doctor,
							    enum hf_level level, const char *remedy,
							    const char *format, ...);

/* machine.c checks the kernel and its real-time settings. */
void hf_doctor_kernel(struct hf_doctor *doctor);
void hf_doctor_realtime(struct hf_doctor *doctor);

/* device.c checks the module, the storage and the hold-up time. */
void hf_doctor_device(struct hf_doctor *doctor);

/* controller.c checks the running controller's status. */
void hf_doctor_controller(struct hf_doctor *doctor);

#endif
