/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What doctor finds, and the checks that find it. */
#ifndef HF_CLI_DOCTOR_FINDINGS_H
#define HF_CLI_DOCTOR_FINDINGS_H

#include <jansson.h>
#include <stdbool.h>

enum hf_level {
	HF_LEVEL_OK,
	HF_LEVEL_WARNING, /* it runs, but not as a plant would want */
	HF_LEVEL_PROBLEM,
};

struct hf_doctor {
	json_t *findings;
	const char *topic; /* of those that are being added */
	const char *state; /* the controller's folder */
	json_t *status; /* the controller's, or NULL if none answers */
	bool has_problem;
};

/* @mend is NULL for what is in order. */
__attribute__((format(printf, 4, 5))) void hf_doctor_find(struct hf_doctor *doctor,
							  enum hf_level level, const char *mend,
							  const char *format, ...);

/* machine.c */
void hf_doctor_kernel(struct hf_doctor *doctor);
void hf_doctor_realtime(struct hf_doctor *doctor);

/* device.c: the module, the storage and the hold-up budget. */
void hf_doctor_device(struct hf_doctor *doctor);

/* controller.c */
void hf_doctor_controller(struct hf_doctor *doctor);

#endif
