// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Two kinds of GPIO chip that real boards have and QEMU's does not. Each passes its lines on to the
 * same lines of the board's own chip, so the host sees and drives them as usual.
 *
 * "bank" is on the SoC, and its interrupt comes from a threaded parent, as on the BeagleBone.
 * "expander" is on a bus, and has no interrupt. Each transfer needs a thread at the priority of an
 * interrupt's thread, as on I2C. The parameter "failures" makes that many of its writes fail. Like
 * the MCP23017's driver, it notes a level before it sends it, and does not send it twice. The
 * parameter "stuck_ms" makes its next transfer take that long, as on a bus that is stuck.
 */
#include <linux/delay.h>
#include <linux/gpio/consumer.h>
#include <linux/gpio/driver.h>
#include <linux/gpio/machine.h>
#include <linux/interrupt.h>
#include <linux/irq.h>
#include <linux/kthread.h>
#include <linux/module.h>

#define FIRST_LINE 3
#define LINES	   6
#define POWER_FAIL 3

static unsigned int failures;
module_param(failures, uint, 0600);

static unsigned int stuck_ms;
module_param(stuck_ms, uint, 0600);

static struct gpio_desc *real_lines[LINES];
static int cached_levels[LINES] = { [0 ... LINES - 1] = -1 };
static int bank_irq;
static struct kthread_worker bus;

static int bank_request(struct gpio_chip *chip, unsigned int line)
{
	return real_lines[line] ? 0 : -EINVAL;
}

static int bank_get(struct gpio_chip *chip, unsigned int line)
{
	return gpiod_get_value(real_lines[line]);
}

static void bank_set(struct gpio_chip *chip, unsigned int line, int level)
{
	gpiod_set_value(real_lines[line], level);
}

static int bank_input(struct gpio_chip *chip, unsigned int line)
{
	return gpiod_direction_input(real_lines[line]);
}

static int bank_output(struct gpio_chip *chip, unsigned int line, int level)
{
	return gpiod_direction_output(real_lines[line], level);
}

static int bank_to_irq(struct gpio_chip *chip, unsigned int line)
{
	return line == POWER_FAIL ? bank_irq : -ENXIO;
}

static irqreturn_t bank_interrupt(int irq, void *unused)
{
	generic_handle_irq_safe(bank_irq);
	return IRQ_HANDLED;
}

static void end_transfer(struct kthread_work *work)
{
}

static void transfer(void)
{
	struct kthread_work work;

	kthread_init_work(&work, end_transfer);
	kthread_queue_work(&bus, &work);
	kthread_flush_work(&work);
	if (stuck_ms)
		msleep(xchg(&stuck_ms, 0));
}

static int expander_get(struct gpio_chip *chip, unsigned int line)
{
	transfer();
	return bank_get(chip, line);
}

static int expander_output(struct gpio_chip *chip, unsigned int line, int level)
{
	if (cached_levels[line] == level)
		return 0;
	cached_levels[line] = level;
	transfer();
	if (!failures)
		return bank_output(chip, line, level);
	failures--;
	return -EIO;
}

static void expander_set(struct gpio_chip *chip, unsigned int line, int level)
{
	expander_output(chip, line, level);
}

static struct gpio_chip bank = {
	.label = "bank",
	.base = -1,
	.ngpio = LINES,
	.request = bank_request,
	.get = bank_get,
	.set = bank_set,
	.direction_input = bank_input,
	.direction_output = bank_output,
	.to_irq = bank_to_irq,
};

static struct gpio_chip expander = {
	.label = "expander",
	.base = -1,
	.ngpio = LINES,
	.can_sleep = true,
	.request = bank_request,
	.get = expander_get,
	.set = expander_set,
	.direction_input = bank_input,
	.direction_output = expander_output,
};

static struct gpiod_lookup_table lookups = {
	.table = {
		GPIO_LOOKUP_IDX("9030000.gpio", 3, "real", 3, GPIO_ACTIVE_HIGH),
		GPIO_LOOKUP_IDX("9030000.gpio", 4, "real", 4, GPIO_ACTIVE_HIGH),
		GPIO_LOOKUP_IDX("9030000.gpio", 5, "real", 5, GPIO_ACTIVE_HIGH),
		{},
	},
};

/* It is never unloaded, and a failure ends the test. */
static int __init gpio_chips_init(void)
{
	struct task_struct *thread;
	int parent;

	kthread_init_worker(&bus);
	thread = kthread_run(kthread_worker_fn, &bus, "expander-bus");
	if (IS_ERR(thread))
		return PTR_ERR(thread);
	sched_set_fifo(thread);

	gpiod_add_lookup_table(&lookups);
	for (int line = FIRST_LINE; line < LINES; line++) {
		real_lines[line] = gpiod_get_index(NULL, "real", line, GPIOD_ASIS);
		if (IS_ERR(real_lines[line]))
			return PTR_ERR(real_lines[line]);
	}

	parent = gpiod_to_irq(real_lines[POWER_FAIL]);
	bank_irq = irq_alloc_desc(NUMA_NO_NODE);
	if (parent < 0 || bank_irq < 0)
		return -ENXIO;
	irq_set_chip_and_handler(bank_irq, &dummy_irq_chip, handle_simple_irq);
	irq_clear_status_flags(bank_irq, IRQ_NOREQUEST);
	irq_set_parent(bank_irq, parent);
	return request_irq(parent, bank_interrupt, IRQF_TRIGGER_RISING | IRQF_TRIGGER_FALLING, "bank", NULL) ?:
		       gpiochip_add_data(&bank, NULL) ?:
							gpiochip_add_data(&expander, NULL);
}
module_init(gpio_chips_init);

MODULE_DESCRIPTION("Models of GPIO chips for Holdfast's emulated board");
MODULE_LICENSE("Dual MIT/GPL");
