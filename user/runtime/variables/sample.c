// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Reads parts of the data memory from one committed state, and finds each part in the result. */
#include <stdlib.h>
#include <string.h>

#include "base/assert.h"
#include "runtime/variables/queue.h"

int hf_sample_add(struct hf_sample *sample, uint32_t offset, uint32_t size)
{
	HF_ASSERT(!sample->data);
	/* A structure with no members is read as one byte, so that it has a place in the data. */
	return hf_spans_add(&sample->spans, offset, offset + (size ? size : 1));
}

const uint8_t *hf_sample_at(const struct hf_sample *sample, uint32_t offset)
{
	size_t i = hf_spans_find(&sample->spans, offset);

	return sample->data + sample->starts[i] + (offset - sample->ranges[i].offset);
}

void hf_sample_free(struct hf_sample *sample)
{
	hf_spans_free(&sample->spans);
	free(sample->ranges);
	free(sample->data);
	free(sample->starts);
	*sample = (struct hf_sample){ .data = NULL };
}

static int lay_out(struct hf_sample *sample)
{
	hf_spans_merge(&sample->spans, 0);
	sample->ranges = sample->ranges ?: hf_spans_new_ranges(&sample->spans);
	sample->starts = sample->starts ?: calloc(sample->spans.count + 1, sizeof(*sample->starts));
	if (!sample->ranges || !sample->starts)
		return -ENOMEM;
	for (size_t i = 0; i < sample->spans.count; i++)
		sample->starts[i + 1] = sample->starts[i] + sample->ranges[i].size;
	sample->data = malloc(sample->starts[sample->spans.count] + 1);
	return sample->data ? 0 : -ENOMEM;
}

int hf_variables_read_ranges(struct hf_variables *variables, const struct hf_range *ranges,
			     size_t count, void *data)
{
	return hf_io_read(&variables->controller->io, ranges, count, data);
}

int hf_variables_read(struct hf_variables *variables, struct hf_sample *sample,
		      enum hf_read_mode mode, struct hf_error *error)
{
	int err = sample->data ? 0 : lay_out(sample);
	size_t count = sample->spans.count;

	if (!err && count && mode == HF_READ_REPLICATED)
		err = hf_variables_read_ranges(variables, sample->ranges, count, sample->data);
	else if (!err && count)
		err = hf_dev_read(variables->controller->executor.dev, sample->ranges, count,
				  sample->data);
	return err ? hf_fail(error, err, "cannot read: %s", strerror(-err)) : 0;
}
