// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* A user's program, built against the installed library: it keeps a recipe in a store. */
#include <holdfast/device.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
	const struct hf_soft_options options = { .directory = argv[argc - 1] };
	struct hf_dev *dev = NULL;
	void *data = NULL;
	size_t size;
	int err = hf_dev_open_soft(&options, &dev);

	if (!err)
		err = hf_store_put(dev, 0, "recipe", "330 ml", strlen("330 ml"));
	if (!err)
		err = hf_store_get(dev, 0, "recipe", &data, &size);
	if (err)
		fprintf(stderr, "client: %s\n", strerror(-err));
	else
		printf("%s: %s\n", hf_dev_kind(dev), (char *)data);
	free(data);
	hf_dev_close(dev);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}
