// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Keeps the executor's references to the loaded program and the forced values. */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "runtime/task/executor.h"

void hf_executor_set_program(struct hf_executor *executor, struct hf_program *program,
			     const struct hf_load *load)
{
	executor->serial += program != executor->program;
	hf_program_assign(&executor->program, program);
	if (!load)
		return;
	HF_ASSERT(!executor->group);
	executor->load = *load;
	/*
	 * A load clears the device's counters too. This also touches the pages before a scan does.
	 */
	explicit_bzero(executor->times, program->slot_count * sizeof(*executor->times));
}

void hf_forced_assign(struct hf_forced **holder, struct hf_forced *forced)
{
	struct hf_forced *old = *holder;

	HF_ASSERT_MAIN_THREAD();
	*holder = forced;
	if (forced)
		forced->users++;
	if (!old || --old->users)
		return;
	for (uint32_t slot = 0; slot < HF_MAX_TASKS; slot++)
		hf_spans_free(&old->pages[slot]);
	hf_overlay_free(&old->overlay);
	free(old);
}
