// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Whether the retained data can be saved in time, and whether it is being saved at all. */
#include <string.h>

#include "base/clock.h"
#include "base/macros.h"
#include "runtime/controller.h"

#define WATCH_INTERVAL HF_NS_PER_S

static bool has_budget(const struct hf_controller *controller, struct hf_store_info *info)
{
	return controller->info.hold_up_ns && !hf_store_info(controller->dev, info) &&
	       info->state == HF_STORE_READY;
}

static double ms(uint64_t ns)
{
	return (double)ns / HF_NS_PER_MS;
}

bool hf_budget_check_program(const struct hf_controller *controller, struct hf_error *warning)
{
	struct hf_store_info info;

	if (!has_budget(controller, &info) || info.save_ns <= controller->info.hold_up_ns)
		return false;
	hf_error_set(
		warning,
		"the retained data may not be saved in time: the save takes up to %.1f ms (%.1f ms for its %zu bytes), and the hold-up time is %.1f ms",
		ms(info.save_ns), ms(info.retained_ns),
		hf_spans_bytes(&controller->program->retained), ms(controller->info.hold_up_ns));
	return true;
}

bool hf_budget_check_put(const struct hf_controller *controller, size_t size,
			 struct hf_error *warning)
{
	struct hf_store_info info;
	uint64_t put_ns;

	if (!has_budget(controller, &info))
		return false;
	put_ns = howmany(size, info.unit_size) * info.unit_ns + info.header_ns + info.flush_ns;
	if (put_ns + info.save_ns <= controller->info.hold_up_ns)
		return false;
	hf_error_set(
		warning,
		"a priority write of %zu bytes puts the power-fail save at risk: it takes up to %.1f ms and the save %.1f ms, and the hold-up time is %.1f ms",
		size, ms(put_ns), ms(info.save_ns), ms(controller->info.hold_up_ns));
	return true;
}

int64_t hf_controller_watch_checkpoints(struct hf_controller *controller)
{
	struct hf_store_info info;

	if (!(controller->info.features & HF_FEATURE_CHECKPOINTS) || !controller->installed)
		return HF_FOREVER;
	if (!hf_store_info(controller->dev, &info) &&
	    info.checkpoint_error != controller->checkpoint_error) {
		controller->checkpoint_error = info.checkpoint_error;
		if (info.checkpoint_error)
			hf_log(&controller->log, "checkpoint",
			       "checkpoints are failing, so retained data is not being saved: %s",
			       strerror((int)info.checkpoint_error));
		else
			hf_log(&controller->log, "checkpoint", "checkpoints are being saved again");
	}
	return hf_now() + WATCH_INTERVAL;
}

void hf_controller_note_checkpoint(struct hf_controller *controller, int64_t date)
{
	char when[HF_DATE_SIZE], span[HF_DURATION_SIZE];
	struct hf_error age = { "of unknown age, since the clock is now earlier" };
	int64_t now = hf_date();

	controller->recovered.date = date;
	controller->recovered.age = date >= 0 && date <= now ? now - date : -1;
	if (controller->recovered.age >= 0)
		hf_error_set(&age, "%s old",
			     hf_duration_format((now - date) / HF_NS_PER_MS * HF_NS_PER_MS, span));
	hf_error_set(
		&controller->recovered.text,
		"the retained data is from the checkpoint of %s, %s; any later changes are lost",
		hf_date_format(date, when), age.text);
	hf_log(&controller->log, "checkpoint", "%s", controller->recovered.text.text);
}
