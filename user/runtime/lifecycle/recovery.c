// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Fetching the retained data from the device. Damage is reported, and the data left as it is. */
#include <string.h>

#include "app/retain/retain.h"
#include "runtime/lifecycle/recovery.h"
#include "storage/explain.h"

/* The retained data as the device has it. */
struct past {
	struct hf_recovered recovered;
	struct hf_description description;
	bool described;
};

static void past_free(struct past *past)
{
	hf_description_free(&past->description);
	hf_recovered_free(&past->recovered);
}

/* Fails with -EUCLEAN if there is data that cannot be used. */
static int past_fetch(struct past *past, struct hf_dev *dev, struct hf_error *error)
{
	struct hf_recovered *recovered = &past->recovered;
	int err;

	*past = (struct past){ 0 };
	err = hf_dev_recover(dev, recovered);
	if (err)
		return hf_fail(error, err, "cannot read the retained data: %s", strerror(-err));
	if (recovered->state == HF_RETAINED_BLANK)
		return 0;
	if (recovered->state != HF_RETAINED_VALID)
		return hf_fail(error, -EUCLEAN, "%s", hf_explain_damage(recovered->state));
	err = hf_description_open(&past->description, recovered->description,
				  recovered->description_size, error);
	past->described = !err;
	return err && err != -ENOMEM ? -EUCLEAN : err;
}

static int explain_refusal(struct hf_error *error)
{
	struct hf_error why = *error;

	return hf_fail(
		error, -EUCLEAN,
		"the retained data cannot be used, and was left untouched: %s; 'holdfast reset --cold' discards it",
		why.text);
}

int hf_past_carry_over(struct hf_controller *controller, struct hf_program *program,
		       uint8_t *memory, struct hf_load *load, struct hf_report *report,
		       struct hf_error *error)
{
	struct past past;
	int err = past_fetch(&past, controller->dev, error);

	if (err == -EUCLEAN)
		explain_refusal(error);
	if (!err && past.described)
		err = hf_retain_restore(&past.description, past.recovered.image,
					past.recovered.image_size, program->app, &program->layout,
					memory, &report->dropped, error);
	load->clock = past.recovered.clock;
	past_free(&past);
	return err;
}

void hf_past_look_back(struct hf_controller *controller)
{
	struct past past;
	bool on_trial;

	/* Trouble here is met again, and reported, when the values are carried over. */
	past_fetch(&past, controller->dev, NULL);
	hf_controller_recall(controller, past.described ? &past.description.tables : NULL);
	if (past.described && past.recovered.flags & HF_RECOVER_CHECKPOINT)
		hf_controller_note_checkpoint(controller, past.recovered.date);
	on_trial = past.described && past.recovered.image_size > HF_CONTROL_TRIAL_AT &&
		   ((const uint8_t *)past.recovered.image)[HF_CONTROL_TRIAL_AT];
	hf_shelf_recover(&controller->shelf,
			 past.described && !on_trial ? past.description.application : NULL);
	if (on_trial && strcmp(controller->shelf.wanted, past.description.application) != 0)
		hf_log(&controller->log, "change", HF_TRIAL_GIVEN_UP);
	past_free(&past);
}
