// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Exporting and importing retained values. */
#include <stdlib.h>
#include <string.h>

#include "app/retain/backup.h"
#include "base/socket/channel.h"
#include "runtime/variables/variables.h"
#include "services/control/call.h"

/* The tool makes the text, which for millions of values would hold up the main loop. */
int hf_serve_export(struct hf_call *call)
{
	const struct hf_program *program = call->controller->program;
	int err = hf_controller_require_memory(call->controller, &call->error);
	struct hf_range *ranges;

	if (err)
		return err;
	call->payload_size = program->description_size + hf_spans_bytes(&program->retained);
	call->payload = malloc(call->payload_size);
	ranges = calloc(program->retained.count, sizeof(*ranges));
	err = -ENOMEM;
	if (call->payload && ranges &&
	    !json_object_set_new(call->reply, "description_size",
				 json_integer((json_int_t)program->description_size))) {
		hf_spans_to_ranges(&program->retained, ranges);
		err = hf_dev_read(
			call->controller->dev, ranges, program->retained.count,
			mempcpy(call->payload, program->description, program->description_size));
	}
	free(ranges);
	return err ? hf_fail(&call->error, err, "cannot read: %s", strerror(-err)) : 0;
}

int hf_serve_import(struct hf_call *call)
{
	struct hf_controller *controller = call->controller;
	int err = hf_controller_require_memory(controller, &call->error);
	struct hf_backup backup;

	if (err)
		return err;
	if (strlen(call->data) != call->size)
		return hf_fail(&call->error, -EILSEQ, "a backup must be text");
	err = hf_backup_parse(&backup, hf_call_text(call, "file"), call->data,
			      &controller->program->app->tables, &controller->program->layout,
			      &call->error);
	if (err)
		return hf_fail_within(&call->error, err, "nothing was imported");
	err = hf_variables_write(controller, &backup.spans, backup.bytes, &call->error);
	if (!err) {
		json_object_set_new(call->reply, "imported",
				    json_integer((json_int_t)backup.count));
		json_object_set_new(call->reply, "skipped", hf_json_lines(&backup.skipped));
		hf_log(&controller->log, "import", "retained values imported: %zu, skipped: %zu",
		       backup.count, backup.skipped.count);
	}
	hf_backup_free(&backup);
	return err;
}
