// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Checking an object's name. */
#include "storage/objects.h"

#include <linux/holdfast_store.h>
#include <string.h>

#include "base/text/text.h"

int hf_object_check_name(const char *name, struct hf_error *error)
{
	size_t size = strlen(name);

	if (!size || size >= HF_OBJECT_NAME_SIZE)
		return hf_fail(error, -EINVAL, "an object's name must have 1 to %d bytes, not %zu",
			       HF_OBJECT_NAME_SIZE - 1, size);
	for (size_t at = 0, length; at < size; at += length) {
		uint32_t code;

		length = hf_utf8_decode(name + at, size - at, &code);
		if (!length)
			return hf_fail(error, -EINVAL, "an object's name must be valid UTF-8");
		if (code < 0x20 || (code >= 0x7f && code < 0xa0))
			return hf_fail(error, -EINVAL,
				       "an object's name cannot hold control characters");
	}
	return 0;
}
