// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The board's GPIO lines: the power-fail input, and the power-hold and output-enable outputs. */
#include <linux/device.h>
#include <linux/gpio/consumer.h>
#include <linux/interrupt.h>
#include <linux/irq.h>

#include "device.h"

#define HF_POLL_NS NSEC_PER_MSEC
/* A line whose interrupt may be late is also read this often in a hold-up time, within limits. */
#define HF_POLLS_PER_HOLD_UP 16
#define HF_SLOWEST_POLL_MS   5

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

/*
 * IRQF_NO_THREAD applies only to the line's own handler. If the chip's driver calls that from a
 * threaded handler of its own, a busy task delays it. So an interrupt counts as prompt only if it
 * goes straight to a parent controller, or if its parent is known never to be threaded.
 */
static bool hf_irq_is_prompt(struct gpio_desc *line, int irq)
{
	struct irq_data *data = irq_get_irq_data(irq);
	int parent;

	if (!data || gpiod_cansleep(line))
		return false;
#ifdef CONFIG_IRQ_DOMAIN_HIERARCHY
	if (data->parent_data)
		return true;
#endif
	parent = irq_data_to_desc(data)->parent_irq;
	return parent && irq_check_status_bit(parent, IRQ_NOTHREAD);
}

/* This is called before the supervisor's thread first runs. Without an interrupt, it polls. */
void hf_lines_request_irq(struct hf_device *hf, struct device *dev)
{
	u32 poll_ms = hf->core.board.hold_up_ms / HF_POLLS_PER_HOLD_UP;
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
		lines->poll_ns = HF_POLL_NS;
		return;
	}
	lines->irq = irq;
	if (!hf_irq_is_prompt(lines->power_fail, irq)) {
		poll_ms = clamp_t(u32, poll_ms, 1, HF_SLOWEST_POLL_MS);
		dev_notice(
			dev,
			"the power-fail interrupt may be late, so the line is also polled every %u ms\n",
			poll_ms);
		lines->poll_ns = (u64)poll_ms * NSEC_PER_MSEC;
	}

	/* An edge that was latched while the supply came up is no failure. */
	synchronize_irq(irq);
	atomic64_set(&lines->edge_at, 0);
}

void hf_lines_free_irq(struct hf_device *hf)
{
	if (hf->lines.irq)
		free_irq(hf->lines.irq, hf);
}

bool hf_lines_can_sleep(const struct hf_gpio_lines *lines)
{
	return gpiod_cansleep(lines->power_fail) > 0 || gpiod_cansleep(lines->power_hold) > 0 ||
	       gpiod_cansleep(lines->output_enable) > 0;
}

static int hf_line_read(struct hf_device *hf, struct gpio_desc *line)
{
	int level;

	if (gpiod_cansleep(line) <= 0)
		return gpiod_get_value(line);
	hf_starvation_begin(&hf->starvation);
	level = gpiod_get_value_cansleep(line);
	hf_starvation_end(&hf->starvation);
	return level;
}

u64 hf_lines_sample(struct hf_device *hf, struct hf_power *power)
{
	struct hf_gpio_lines *lines = &hf->lines;

	/* A line that cannot be read counts as good: a bus error must not switch the board off. */
	power->edge_at = atomic64_xchg(&lines->edge_at, 0);
	power->bad = hf_line_read(hf, lines->power_fail) > 0;
	/*
	 * Reading an expander takes time on its bus, and may clear the interrupts of other lines.
	 */
	if (lines->irq && gpiod_cansleep(lines->power_fail) && !hf_core_is_live(&hf->core))
		return HF_NEVER;
	return lines->poll_ns ? ktime_get_ns() + lines->poll_ns : HF_NEVER;
}

/*
 * Some drivers cache a level even if writing it failed, and would not send it again. So the level
 * that the pin really has is written first, which changes nothing but their cache.
 */
static int hf_line_repeat(struct gpio_desc *line, bool on)
{
	int level = gpiod_get_value_cansleep(line), err;

	if (level == !on)
		gpiod_direction_output(line, level);
	err = gpiod_direction_output(line, on);
	return err ?: min(level, 0);
}

int hf_host_set_line(struct hf_core *core, enum hf_line line, bool on, bool repeat)
{
	struct hf_device *hf = hf_device_of(core);
	bool hold = line == HF_LINE_POWER_HOLD;
	struct gpio_desc *desc = hold ? hf->lines.power_hold : hf->lines.output_enable;
	int err;

	if (gpiod_cansleep(desc) <= 0) {
		gpiod_set_value(desc, on);
		return 0;
	}
	/* Setting the direction too is the only write that reports an error of the bus. */
	hf_starvation_begin(&hf->starvation);
	err = repeat ? hf_line_repeat(desc, on) : gpiod_direction_output(desc, on);
	hf_starvation_end(&hf->starvation);
	if (err)
		pr_err_ratelimited("cannot set the %s line: %pe\n",
				   hold ? "power-hold" : "output-enable", ERR_PTR(err));
	return err;
}

void hf_lines_panic(struct hf_gpio_lines *lines)
{
	if (!gpiod_cansleep(lines->output_enable))
		gpiod_set_value(lines->output_enable, 0);
}
