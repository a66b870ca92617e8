// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The board's GPIO lines: the power-fail input, and the power-hold and output-enable outputs. */
#include <linux/device.h>
#include <linux/gpio/consumer.h>
#include <linux/interrupt.h>

#include "device.h"

#define HF_POLL_NS NSEC_PER_MSEC

static int hf_line_get(struct device *dev, const char *name, enum gpiod_flags flags,
		       struct gpio_desc **line)
{
	*line = devm_gpiod_get_optional(dev, name, flags);
	if (IS_ERR(*line))
		return dev_err_probe(dev, PTR_ERR(*line), "cannot get the %s line\n", name);
	return 0;
}

int hf_lines_get(struct hf_device *hf, struct device *dev)
{
	struct hf_gpio_lines *lines = &hf->lines;
	int err;

	err = hf_line_get(dev, "output-enable", GPIOD_OUT_LOW, &lines->output_enable);
	if (!err)
		err = hf_line_get(dev, "power-fail", GPIOD_IN, &lines->power_fail);
	if (!err)
		err = hf_line_get(dev, "power-hold", GPIOD_OUT_HIGH, &lines->power_hold);
	if (err)
		return err;
	return (lines->power_fail ? HF_FEATURE_POWER_FAIL : 0) |
	       (lines->power_hold ? HF_FEATURE_POWER_HOLD : 0) |
	       (lines->output_enable ? HF_FEATURE_OUTPUT_ENABLE : 0);
}

static irqreturn_t hf_power_interrupt(int irq, void *data)
{
	struct hf_device *hf = data;

	atomic64_cmpxchg(&hf->lines.edge_at, 0, ktime_get_ns());
	hf_host_kick(&hf->core);
	return IRQ_HANDLED;
}

/* This is called before the supervisor's thread first runs. Without an interrupt, it polls. */
void hf_lines_request_irq(struct hf_device *hf, struct device *dev)
{
	struct hf_gpio_lines *lines = &hf->lines;
	int irq;

	if (!lines->power_fail)
		return;

	/* The handler is not threaded: its thread would have priority 50, below a runaway task. */
	irq = gpiod_to_irq(lines->power_fail);
	if (irq <= 0 ||
	    request_any_context_irq(irq, hf_power_interrupt,
				    IRQF_TRIGGER_RISING | IRQF_TRIGGER_FALLING | IRQF_NO_THREAD,
				    "holdfast-power-fail", hf) < 0) {
		dev_notice(dev, "the power-fail line has no interrupt, and is polled every 1 ms\n");
		return;
	}
	lines->irq = irq;

	/* An edge that was latched while the supply came up is no failure. */
	synchronize_irq(irq);
	atomic64_set(&lines->edge_at, 0);
}

void hf_lines_free_irq(struct hf_device *hf)
{
	if (hf->lines.irq)
		free_irq(hf->lines.irq, hf);
}

u64 hf_lines_sample(struct hf_device *hf, struct hf_power *power)
{
	struct hf_gpio_lines *lines = &hf->lines;

	/* A line that cannot be read counts as good: a bus error must not switch the board off. */
	power->edge_at = atomic64_xchg(&lines->edge_at, 0);
	power->bad = gpiod_get_value_cansleep(lines->power_fail) > 0;
	return lines->power_fail && !lines->irq ? ktime_get_ns() + HF_POLL_NS : HF_NEVER;
}

void hf_host_set_line(struct hf_core *core, enum hf_line line, bool on)
{
	struct hf_gpio_lines *lines = &hf_device_of(core)->lines;

	gpiod_set_value_cansleep(
		line == HF_LINE_POWER_HOLD ? lines->power_hold : lines->output_enable, on);
}
