// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Holdfast: transactional data memory, retention and supervision for a PLC.
 *
 * The logic is in core/, which also runs in userspace, and the files beside this one connect it to
 * the kernel. This file registers the platform driver, and binds it to a board.
 */
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/of_reserved_mem.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "device.h"

#define CREATE_TRACE_POINTS
#include "core/trace.h"

static int hf_read_firmware(struct device *dev, struct hf_platform_data *data)
{
	struct device_node *node = of_parse_phandle(dev->of_node, "memory-region", 0);
	struct reserved_mem *reserved;

	/* Device trees that were written for release 0.2.0 have no vendor prefix. */
	if (device_property_read_u32(dev, "holdfast,hold-up-time-ms", &data->hold_up_ms))
		device_property_read_u32(dev, "hold-up-time-ms", &data->hold_up_ms);
	if (device_property_read_u32(dev, "holdfast,stop-time-ms", &data->stop_ms))
		device_property_read_u32(dev, "stop-time-ms", &data->stop_ms);
	if (!node)
		return 0;

	/* A region that the kernel places could be somewhere else after the next boot. */
	reserved = of_property_read_bool(node, "no-map") && of_get_property(node, "reg", NULL) ?
			   of_reserved_mem_lookup(node) :
			   NULL;
	of_node_put(node);
	if (!reserved)
		return dev_err_probe(dev, -EINVAL,
				     "memory-region must be reserved memory with reg and no-map\n");
	data->pram.start = reserved->base;
	data->pram.end = reserved->base + reserved->size - 1;
	return 0;
}

static int hf_setup(struct hf_device *hf, struct device *dev)
{
	const struct hf_platform_data *given = dev_get_platdata(dev);
	struct hf_board board = { .page_shift = PAGE_SHIFT };
	struct hf_platform_data data = {};
	int ret = 0;

	if (given)
		data = *given;
	else
		ret = hf_read_firmware(dev, &data);
	if (ret)
		return ret;
	board.hold_up_ms = data.hold_up_ms;
	board.stop_ms = data.stop_ms;

	if (data.pram.end) {
		ret = hf_pram_map(&hf->pram, dev, &data.pram);
		if (ret)
			return ret;
		board.medium = &hf->pram.journal;
	}
	ret = hf_lines_get(hf, dev);
	if (ret < 0)
		return ret;
	board.features = ret;
	hf_storage_describe(hf, &board);
	ret = hf_core_init(&hf->core, &board);
	return ret ? ret : hf_storage_start(hf);
}

/* As the device's last managed action, this runs before the lines are given back. */
static void hf_unbind(void *data)
{
	struct hf_device *hf = data;

	hf_chardev_unregister(hf);
	hf_thread_stop(hf);
	hf_netlink_bind(NULL);
	hf_device_put(hf);
}

static int hf_bind(struct platform_device *pdev)
{
	struct hf_device *hf = hf_device_alloc();
	struct device *dev = &pdev->dev;
	int err;

	if (!hf)
		return -ENOMEM;

	err = hf_setup(hf, dev);
	if (err)
		goto put;
	err = hf_netlink_bind(hf);
	if (err) {
		dev_err(dev, "a board has one controller, and that is bound already\n");
		goto put;
	}
	err = hf_thread_start(hf, dev);
	if (err)
		goto unbind;
	err = hf_chardev_register(hf, dev);
	if (err)
		goto stop;
	dev_set_drvdata(dev, hf);
	return devm_add_action_or_reset(dev, hf_unbind, hf);

stop:
	hf_thread_stop(hf);
unbind:
	hf_netlink_bind(NULL);
put:
	hf_device_put(hf);
	return err;
}

static int hf_probe(struct platform_device *pdev)
{
	struct hf_platform_data *given = dev_get_platdata(&pdev->dev);
	int err = hf_bind(pdev);

	if (given)
		given->probe_error = err;
	return err;
}

static const struct of_device_id hf_of_match[] = { { .compatible = "holdfast,controller" }, {} };
MODULE_DEVICE_TABLE(of, hf_of_match);

static struct platform_driver hf_driver = {
	.probe = hf_probe,
	.driver = {
		.name = HF_DRIVER_NAME,
		.of_match_table = hf_of_match,
		.pm = &hf_pm_ops,
		.probe_type = PROBE_FORCE_SYNCHRONOUS,
	},
};

static bool __init hf_has_node(void)
{
	struct device_node *node;

	for_each_matching_node(node, hf_of_match) {
		if (of_device_is_available(node)) {
			of_node_put(node);
			return true;
		}
	}
	return false;
}

static int __init hf_init(void)
{
	int err = hf_netlink_init();

	if (err)
		return err;
	err = platform_driver_register(&hf_driver);
	if (err)
		goto netlink;
	if (hf_has_node())
		hf_params_ignore();
	else
		err = hf_params_add_device();
	if (err)
		goto driver;
	return 0;

driver:
	platform_driver_unregister(&hf_driver);
netlink:
	hf_netlink_exit();
	return err;
}

static void __exit hf_exit(void)
{
	hf_params_remove_device();
	platform_driver_unregister(&hf_driver);
	hf_netlink_exit();
}

module_init(hf_init);
module_exit(hf_exit);

MODULE_DESCRIPTION("Transactional data memory, retention and supervision for a PLC");
MODULE_LICENSE("Dual MIT/GPL");
