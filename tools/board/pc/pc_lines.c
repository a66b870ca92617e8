// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * GPIO lines for the emulated PC, which has none. The parameter "levels" has a bit for each line:
 * reading it gives them all, and writing it drives the inputs. The chip "pc" interrupts when line 3
 * changes, and "pc-polled" is the same lines with no interrupt.
 */
#include <linux/gpio/driver.h>
#include <linux/io.h>
#include <linux/irq.h>
#include <linux/irq_work.h>
#include <linux/module.h>

#define LINES	   8
#define POWER_FAIL 3
/* QEMU's isa-debugcon, through which the host sees the outputs. */
#define DEBUG_PORT 0xe9

static unsigned long levels, outputs;
static int irq;

static void raise_edge(struct irq_work *work)
{
	generic_handle_irq(irq);
}

static struct irq_work edge = IRQ_WORK_INIT_HARD(raise_edge);

static int drive_inputs(const char *text, const struct kernel_param *parameter)
{
	unsigned long wanted;
	int err = kstrtoul(text, 0, &wanted);

	for (int line = 0; !err && line < LINES; line++) {
		if (test_bit(line, &outputs) || test_bit(line, &wanted) == test_bit(line, &levels))
			continue;
		change_bit(line, &levels);
		if (line == POWER_FAIL && irq > 0)
			irq_work_queue(&edge);
	}
	return err;
}

static const struct kernel_param_ops levels_ops = { .set = drive_inputs, .get = param_get_ulong };
module_param_cb(levels, &levels_ops, &levels, 0600);

static int line_get(struct gpio_chip *chip, unsigned int line)
{
	return test_bit(line, &levels);
}

static void line_set(struct gpio_chip *chip, unsigned int line, int level)
{
	char text[32];

	if (test_bit(line, &levels) == !!level)
		return;
	change_bit(line, &levels);
	/* In the words of QEMU's trace of the arm64 board's chip. */
	outsb(DEBUG_PORT, text,
	      scnprintf(text, sizeof(text), "setting output %u to %d\n", line, !!level));
}

static int line_input(struct gpio_chip *chip, unsigned int line)
{
	clear_bit(line, &outputs);
	return 0;
}

static int line_output(struct gpio_chip *chip, unsigned int line, int level)
{
	set_bit(line, &outputs);
	line_set(chip, line, level);
	return 0;
}

static int line_irq(struct gpio_chip *chip, unsigned int line)
{
	return line == POWER_FAIL ? irq : -ENXIO;
}

static int __init add_chip(struct gpio_chip *chip)
{
	chip->owner = THIS_MODULE;
	chip->base = -1;
	chip->ngpio = LINES;
	chip->get = line_get;
	chip->set = line_set;
	chip->direction_input = line_input;
	chip->direction_output = line_output;
	return gpiochip_add_data(chip, NULL);
}

/* It is never unloaded, and a failure ends the boot. */
static int __init pc_lines_init(void)
{
	static struct gpio_chip wired = { .label = "pc", .to_irq = line_irq };
	static struct gpio_chip polled = { .label = "pc-polled" };

	irq = irq_alloc_desc(NUMA_NO_NODE);
	if (irq < 0)
		return irq;
	irq_set_chip_and_handler(irq, &dummy_irq_chip, handle_simple_irq);
	return add_chip(&wired) ?: add_chip(&polled);
}
module_init(pc_lines_init);

MODULE_DESCRIPTION("GPIO lines for Holdfast's emulated PC");
MODULE_LICENSE("Dual MIT/GPL");
