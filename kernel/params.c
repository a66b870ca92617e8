// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The module parameters that describe a board with no device-tree node. This file turns them into a
 * platform device and a GPIO lookup table, to which main.c then binds.
 */
#include <linux/gpio/machine.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/slab.h>

#include "device.h"

static unsigned long long pram_address;
module_param(pram_address, ullong, 0400);
MODULE_PARM_DESC(pram_address, "Physical address of the persistent RAM");

static unsigned int pram_size;
module_param(pram_size, uint, 0444);
MODULE_PARM_DESC(pram_size, "Its size in bytes (default: there is none)");

static unsigned int hold_up_time_ms;
module_param(hold_up_time_ms, uint, 0444);
MODULE_PARM_DESC(hold_up_time_ms, "How long the board runs on after the power-fail signal");

static unsigned int stop_time_ms;
module_param(stop_time_ms, uint, 0444);
MODULE_PARM_DESC(stop_time_ms, "How long a stop waits for tasks (default: half the hold-up time)");

static char *power_fail_gpio;
module_param(power_fail_gpio, charp, 0444);
MODULE_PARM_DESC(power_fail_gpio, "CHIP-LABEL,LINE[,active-low]: active when power is failing");

static char *power_hold_gpio;
module_param(power_hold_gpio, charp, 0444);
MODULE_PARM_DESC(power_hold_gpio, "CHIP-LABEL,LINE[,active-low]: active while power is needed");

static char *output_enable_gpio;
module_param(output_enable_gpio, charp, 0444);
MODULE_PARM_DESC(output_enable_gpio, "CHIP-LABEL,LINE[,active-low]: active while tasks run");

static struct platform_device *hf_pdev;
static struct gpiod_lookup_table *hf_lookups;

static int __init hf_parse_line(struct gpiod_lookup **next, const char *name, const char *text)
{
	char *rest, *label, *line;
	u16 offset;

	if (!text)
		return 0;
	rest = kstrdup(text, GFP_KERNEL);
	if (!rest)
		return -ENOMEM;
	label = strsep(&rest, ",");
	line = strsep(&rest, ",");
	if (!line || kstrtou16(line, 10, &offset) || (rest && strcmp(rest, "active-low"))) {
		pr_err("the %s line must be CHIP-LABEL,LINE[,active-low], not '%s'\n", name, text);
		kfree(label);
		return -EINVAL;
	}
	*(*next)++ = GPIO_LOOKUP(label, offset, name, rest ? GPIO_ACTIVE_LOW : GPIO_ACTIVE_HIGH);
	return 0;
}

static void hf_free_lookups(void)
{
	for (struct gpiod_lookup *lookup = hf_lookups->table; lookup->key; lookup++)
		kfree(lookup->key);
	kfree(hf_lookups);
}

static int __init hf_add_lookups(void)
{
	struct gpiod_lookup *next;
	int err;

	hf_lookups = kzalloc(struct_size(hf_lookups, table, 4), GFP_KERNEL);
	if (!hf_lookups)
		return -ENOMEM;
	hf_lookups->dev_id = HF_DRIVER_NAME;
	next = hf_lookups->table;
	err = hf_parse_line(&next, "power-fail", power_fail_gpio);
	if (!err)
		err = hf_parse_line(&next, "power-hold", power_hold_gpio);
	if (!err)
		err = hf_parse_line(&next, "output-enable", output_enable_gpio);
	if (err)
		hf_free_lookups();
	else
		gpiod_add_lookup_table(hf_lookups);
	return err;
}

static void hf_remove_lookups(void)
{
	gpiod_remove_lookup_table(hf_lookups);
	hf_free_lookups();
}

int __init hf_params_add_device(void)
{
	struct hf_platform_data data = { .hold_up_ms = hold_up_time_ms, .stop_ms = stop_time_ms };
	struct platform_device *pdev;
	int err;

	if (!pram_address != !pram_size || pram_address > PHYS_ADDR_MAX - pram_size) {
		pr_err("pram_address and pram_size go together, and must name real addresses\n");
		return -EINVAL;
	}
	if (pram_size) {
		data.pram.start = pram_address;
		data.pram.end = pram_address + pram_size - 1;
	}

	err = hf_add_lookups();
	if (err)
		return err;
	pdev = platform_device_register_data(NULL, HF_DRIVER_NAME, PLATFORM_DEVID_NONE, &data,
					     sizeof(data));
	if (IS_ERR(pdev)) {
		hf_remove_lookups();
		return PTR_ERR(pdev);
	}
	hf_pdev = pdev;

	/* The driver core does not return a probe's error, but insmod must fail with it. */
	err = ((struct hf_platform_data *)dev_get_platdata(&pdev->dev))->probe_error;
	if (err == -EPROBE_DEFER) {
		pr_warn("waiting for a GPIO chip that the parameters name\n");
		return 0;
	}
	if (err)
		hf_params_remove_device();
	return err;
}

void __init hf_params_ignore(void)
{
	if (pram_address || pram_size || hold_up_time_ms || stop_time_ms || power_fail_gpio ||
	    power_hold_gpio || output_enable_gpio)
		pr_warn("the parameters are ignored: the device tree describes the controller\n");
}

void hf_params_remove_device(void)
{
	if (!hf_pdev)
		return;
	platform_device_unregister(hf_pdev);
	hf_remove_lookups();
}
