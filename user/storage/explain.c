// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Puts the device's codes for retained data, the store and its requests into words. */
#include <string.h>

#include "base/macros.h"
#include "storage/explain.h"

const char *hf_explain_damage(enum hf_retained_state state)
{
	switch (state) {
	case HF_RETAINED_UNKNOWN:
		return "its memory is not blank and has no intact label (it is damaged, or was never formatted)";
	case HF_RETAINED_NEWER:
		return "a newer release wrote it";
	case HF_RETAINED_TRUNCATED:
		return "its memory is smaller than when it was formatted";
	case HF_RETAINED_BAD_MARKS:
		return "both copies of its commit mark are damaged";
	case HF_RETAINED_BAD_DESCRIPTION:
		return "the names of its variables are damaged";
	default:
		return "its values are damaged";
	}
}

void hf_explain_store(const struct hf_store_info *info, struct hf_error *out)
{
	static const char *const texts[] = {
		[HF_STORE_NONE] =
			"this board has no store: that takes a partition, named by the module's store parameter, or a persistent RAM of 2 MiB or more",
		[HF_STORE_READY] = "the store has only just become ready",
		[HF_STORE_BLANK] = "the store is blank: run 'holdfast store format'",
		[HF_STORE_FOREIGN] =
			"the store's place holds something else, or its labels are damaged: a partition must first be filled with zeros, and elsewhere 'holdfast store format --erase' overwrites it",
		[HF_STORE_NEWER] = "a newer release formatted the store",
		[HF_STORE_TRUNCATED] =
			"the store's partition is smaller than when it was formatted",
	};
	int error = (int)info->error;

	if (info->state < HF_COUNT(texts))
		hf_error_set(out, "%s", texts[info->state]);
	else if (error == EBUSY)
		hf_error_set(out, "the store's partition is mounted, or otherwise in use");
	else if (error == EMEDIUMTYPE)
		hf_error_set(out, "the store was formatted with no room for retained data");
	else if (error == ENOENT || error == ENXIO || error == ENODEV)
		hf_error_set(out, "the store's partition is missing");
	else
		hf_error_set(out, "the store's partition cannot be used: %s", strerror(error));
}

static void explain_full(const struct hf_store_info *info, const struct hf_storage_request *request,
			 struct hf_error *out)
{
	bool priority = request->flags & HF_STORE_PRIORITY;
	const struct hf_region_info *region =
		&info->regions[priority ? HF_REGION_PRIORITY : HF_REGION_ORDINARY];

	hf_error_set(
		out,
		"the store's %s region is full: this takes %zu bytes and a slot, and %llu of %llu bytes and %u of %u slots are free",
		priority ? "priority" : "ordinary", request->size, (unsigned long long)region->free,
		(unsigned long long)region->size, region->free_slots, region->slots);
}

static const char *request_text(enum hf_store_op op, int result)
{
	switch (-result) {
	case ENOENT:
		return "the store has no such object";
	case EBADMSG:
		return "it is damaged";
	case ECANCELED:
		return "it was interrupted: " HF_GOING_DOWN;
	case ESHUTDOWN:
		return HF_GOING_DOWN;
	case EAGAIN:
		return "too much is queued for the store already; try again when that is done";
	case EEXIST:
		return "it is formatted already; --erase discards all that it holds";
	case EBUSY:
		return "it holds the loaded program's retained data";
	case ENOSPC:
		return "its partition is smaller than 1 MiB";
	case EIO:
		return op == HF_STORE_PUT ?
			       "the disk failed; the store holds either the previous version or this one" :
			       "the disk failed";
	default:
		return strerror(-result);
	}
}

void hf_explain_request(struct hf_dev *dev, const struct hf_storage_request *request,
			struct hf_error *out)
{
	struct hf_store_info info = { 0 };
	int result = request->result;

	hf_store_info(dev, &info);
	if (result == -ENOMEDIUM || result == -EMEDIUMTYPE ||
	    (result == -EEXIST && info.state == HF_STORE_FOREIGN) ||
	    (result == -EBUSY && info.state == HF_STORE_UNAVAILABLE))
		hf_explain_store(&info, out);
	else if (result == -ENOSPC && request->op == HF_STORE_PUT)
		explain_full(&info, request, out);
	else
		hf_error_set(out, "%s", request_text(request->op, result));
}
