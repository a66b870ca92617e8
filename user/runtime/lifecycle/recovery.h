/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What the device kept of the last program, and what a new start makes of it. */
#ifndef HF_RUNTIME_LIFECYCLE_RECOVERY_H
#define HF_RUNTIME_LIFECYCLE_RECOVERY_H

#include "runtime/controller.h"

#define HF_TRIAL_GIVEN_UP "the change that was on trial is given up, for the previous program"

/* At start-up: reports how the last run ended, and has the shelf settle on its application. */
void hf_past_look_back(struct hf_controller *controller);

/* Puts the retained values into @program's initial @memory, and their clock into @load. */
int hf_past_carry_over(struct hf_controller *controller, struct hf_program *program,
		       uint8_t *memory, struct hf_load *load, struct hf_report *report,
		       struct hf_error *error);

#endif
