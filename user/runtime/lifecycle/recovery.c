// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Fetches the retained data from the device. Damage is reported, and the data is left as it is. */
#include <string.h>

#include "app/retain/retain.h"
#include "runtime/lifecycle/state.h"
#include "storage/explain.h"

/* The retained data as the device has it. */
struct retained {
	struct hf_recovered recovered;
	struct hf_description description;
	bool described;
};

static void retained_free(struct retained *retained)
{
	hf_description_free(&retained->description);
	hf_recovered_free(&retained->recovered);
}

/* Fails with -EUCLEAN if there is data that cannot be used. */
static int retained_fetch(struct retained *retained, struct hf_dev *dev, struct hf_error *error)
{
	struct hf_recovered *recovered = &retained->recovered;
	int err;

	*retained = (struct retained){ 0 };
	err = hf_dev_recover(dev, recovered);
	if (err)
		return hf_fail(error, err, "cannot read the retained data: %s", strerror(-err));
	if (recovered->state == HF_RETAINED_BLANK)
		return 0;
	if (recovered->state != HF_RETAINED_VALID)
		return hf_fail(error, -EUCLEAN, "%s", hf_explain_damage(recovered->state));
	err = hf_description_open(&retained->description, recovered->description,
				  recovered->description_size, error);
	retained->described = !err;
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

int hf_controller_restore_retained(struct hf_controller *controller, struct hf_program *program,
				   uint8_t *memory, struct hf_load *load, struct hf_report *report,
				   struct hf_error *error)
{
	struct retained retained;
	int err = retained_fetch(&retained, controller->executor.dev, error);

	if (err == -EUCLEAN)
		explain_refusal(error);
	if (!err && retained.described)
		err = hf_retain_restore(&retained.description, retained.recovered.image,
					retained.recovered.image_size, program->app,
					&program->layout, memory, &report->dropped, error);
	load->clock = retained.recovered.clock;
	retained_free(&retained);
	return err;
}

static void note_checkpoint(struct hf_controller *controller, int64_t date)
{
	struct hf_error age = { "of unknown age, since the clock is now earlier" };
	struct hf_recovery *recovery = &controller->recovery;
	char when[HF_DATE_SIZE], span[HF_DURATION_SIZE];
	int64_t now = hf_date();

	recovery->date = date;
	recovery->age = date >= 0 && date <= now ? now - date : -1;
	if (recovery->age >= 0)
		hf_error_set(&age, "%s old",
			     hf_duration_format(recovery->age / HF_NS_PER_MS * HF_NS_PER_MS, span));
	hf_error_set(
		&recovery->text,
		"the retained data is from the checkpoint of %s, %s; any later changes are lost",
		hf_date_format(date, when), age.text);
	hf_log(&controller->log, "checkpoint", "%s", recovery->text.text);
}

void hf_controller_recover(struct hf_controller *controller)
{
	struct retained retained;
	bool on_trial;

	/* A failure here comes again, and is reported, when the values are restored. */
	retained_fetch(&retained, controller->executor.dev, NULL);
	hf_controller_report_last_run(controller,
				      retained.described ? &retained.description.tables : NULL);
	if (retained.described && retained.recovered.flags & HF_RECOVER_CHECKPOINT)
		note_checkpoint(controller, retained.recovered.date);
	on_trial = retained.described && retained.recovered.image_size > HF_CONTROL_TRIAL_AT &&
		   ((const uint8_t *)retained.recovered.image)[HF_CONTROL_TRIAL_AT];
	hf_app_store_recover(&controller->apps, retained.described && !on_trial ?
							retained.description.application :
							NULL);
	if (on_trial && strcmp(controller->apps.current, retained.description.application) != 0)
		hf_log(&controller->log, "change", HF_TRIAL_GIVEN_UP);
	retained_free(&retained);
}
