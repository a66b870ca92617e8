// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The digest of the committed data memory, by which two controllers' states can be compared. */
#include <stdlib.h>
#include <string.h>

#include "services/control/call.h"

int hf_serve_digest(struct hf_call *call)
{
	struct hf_controller *controller = call->controller;
	int err = hf_controller_require_memory(controller, &call->error);
	char digest[HF_DIGEST_TEXT_SIZE];
	struct hf_range all = { 0 };
	void *memory;

	if (err)
		return err;
	all.size = controller->program->layout.size;
	memory = malloc(all.size);
	err = memory ? hf_dev_read(controller->dev, &all, 1, memory) : -ENOMEM;
	if (!err) {
		hf_digest_text(memory, all.size, digest);
		if (json_object_set_new(call->reply, "digest", json_string(digest)))
			err = -ENOMEM;
	}
	free(memory);
	return err ? hf_fail(&call->error, err, "cannot read: %s", strerror(-err)) : 0;
}
