// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The calls of libholdfast that use the store: queueing a request, and waiting for its result. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/backend.h"

/* A read first offers this much room. A larger object takes a second request. */
#define FIRST_ROOM (64u << 10)

int hf_store_info(struct hf_dev *dev, struct hf_store_info *info)
{
	return hf_dev_call(dev, HF_IOC_STORE_INFO, info);
}

int hf_store_submit(struct hf_dev *dev, enum hf_store_op op, uint32_t flags, const char *name,
		    const void *data, size_t size, uint32_t *ticket)
{
	struct hf_store_request request = {
		.data = hf_pointer(data),
		.size = (uint32_t)size,
		.op = op,
		.flags = flags,
	};
	int err;

	if (name && (!*name || strlen(name) >= sizeof(request.name)))
		return -ENAMETOOLONG;
	if (size > HF_MAX_OBJECT)
		return -EFBIG;
	if (name)
		memcpy(request.name, name, strlen(name) + 1);
	err = hf_dev_call(dev, HF_IOC_STORE_SUBMIT, &request);
	*ticket = request.ticket;
	return err;
}

int hf_store_collect(struct hf_dev *dev, uint32_t ticket, bool wait, void *data, size_t *size)
{
	struct hf_store_result result = {
		.data = hf_pointer(data),
		.ticket = ticket,
		.flags = wait ? HF_COLLECT_WAIT : 0,
	};
	int err = hf_dev_call(dev, HF_IOC_STORE_COLLECT, &result);

	if (err)
		return err == -EAGAIN ? -EINPROGRESS : err;
	if (size)
		*size = result.size;
	return -(int)result.error;
}

static int submit_and_wait(struct hf_dev *dev, enum hf_store_op op, uint32_t flags,
			   const char *name, const void *data, size_t size)
{
	uint32_t ticket;
	int err = hf_store_submit(dev, op, flags, name, data, size, &ticket);

	return err ? err : hf_store_collect(dev, ticket, true, NULL, NULL);
}

static int fetch(struct hf_dev *dev, enum hf_store_op op, uint32_t flags, const char *name,
		 void **data, size_t *size)
{
	int err = -EOVERFLOW;

	*data = NULL;
	*size = FIRST_ROOM;
	while (err == -EOVERFLOW) {
		uint32_t ticket;

		free(*data);
		*data = calloc(1, *size + 1);
		err = *data ? hf_store_submit(dev, op, flags, name, NULL, *size, &ticket) : -ENOMEM;
		if (!err)
			err = hf_store_collect(dev, ticket, true, *data, size);
	}
	if (err) {
		free(*data);
		*data = NULL;
	}
	return err;
}

int hf_store_put(struct hf_dev *dev, uint32_t flags, const char *name, const void *data,
		 size_t size)
{
	return submit_and_wait(dev, HF_STORE_PUT, flags, name, data, size);
}

int hf_store_get(struct hf_dev *dev, uint32_t flags, const char *name, void **data, size_t *size)
{
	return fetch(dev, HF_STORE_GET, flags, name, data, size);
}

int hf_store_remove(struct hf_dev *dev, uint32_t flags, const char *name)
{
	return submit_and_wait(dev, HF_STORE_REMOVE, flags, name, NULL, 0);
}

int hf_store_list(struct hf_dev *dev, struct hf_object **objects, size_t *count)
{
	void *data;
	int err = fetch(dev, HF_STORE_LIST, HF_STORE_PRIORITY, NULL, &data, count);

	*objects = data;
	*count = err ? 0 : *count / sizeof(**objects);
	return err;
}

int hf_store_format(struct hf_dev *dev, uint32_t flags)
{
	return submit_and_wait(dev, HF_STORE_FORMAT, flags, NULL, NULL, 0);
}
