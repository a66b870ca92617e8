// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What the controller does when the whole system reboots, suspends or panics. */
#include <linux/device.h>
#include <linux/panic_notifier.h>
#include <linux/pm.h>
#include <linux/reboot.h>
#include <linux/suspend.h>

#include "device.h"

/* Holds up a reboot or a halt until the controller has stopped and saved its data. */
static int hf_reboot(struct notifier_block *block, unsigned long action, void *unused)
{
	struct hf_device *hf = container_of(block, struct hf_device, reboot);

	hf_core_stop(&hf->core, HF_CAUSE_REBOOT);
	wait_event_timeout(hf->state_wait, hf_core_state(&hf->core) == HF_STATE_DOWN,
			   nsecs_to_jiffies(hf->core.supervisor.stop_ns + HF_SAVE_TIMEOUT_NS) + HZ);
	return NOTIFY_DONE;
}

/* The other CPUs have been stopped, so the supervisor cannot switch the outputs on again. */
static int hf_panic(struct notifier_block *block, unsigned long action, void *unused)
{
	hf_lines_panic(&container_of(block, struct hf_device, panic)->lines);
	return NOTIFY_DONE;
}

/* A suspend would leave the outputs on, with no task and no watchdog behind them. */
static int hf_may_suspend(struct hf_device *hf)
{
	if (!hf_core_is_live(&hf->core))
		return 0;
	pr_warn("the system cannot suspend while the tasks run: stop the controller first\n");
	return -EBUSY;
}

/* This refuses before processes are frozen, which the watchdog would take for a hung daemon. */
static int hf_before_suspend(struct notifier_block *block, unsigned long action, void *unused)
{
	struct hf_device *hf = container_of(block, struct hf_device, suspend);

	if (action != PM_SUSPEND_PREPARE && action != PM_HIBERNATION_PREPARE &&
	    action != PM_RESTORE_PREPARE)
		return NOTIFY_DONE;
	return notifier_from_errno(hf_may_suspend(hf));
}

/*
 * The tasks may have started since the notifier ran, but now their process is frozen. The
 * supervisor is parked, so that it does not poll a chip whose bus is suspended.
 */
static int hf_prepare(struct device *dev)
{
	struct hf_device *hf = dev_get_drvdata(dev);
	const struct hf_line_state *outputs = &hf->core.output_enable;
	int err = kthread_park(hf->thread);

	if (err)
		return err;
	err = hf_may_suspend(hf);
	if (!err && (outputs->on || outputs->failed)) {
		dev_warn(dev, "the system cannot suspend until the outputs are off\n");
		err = -EBUSY;
	}
	if (err)
		kthread_unpark(hf->thread);
	return err;
}

static void hf_complete(struct device *dev)
{
	struct hf_device *hf = dev_get_drvdata(dev);

	kthread_unpark(hf->thread);
}

const struct dev_pm_ops hf_pm_ops = { .prepare = hf_prepare, .complete = hf_complete };

void hf_system_register(struct hf_device *hf)
{
	hf->reboot.notifier_call = hf_reboot;
	register_reboot_notifier(&hf->reboot);
	hf->suspend.notifier_call = hf_before_suspend;
	register_pm_notifier(&hf->suspend);
	/* It comes first, because another notifier may hang. */
	hf->panic.notifier_call = hf_panic;
	hf->panic.priority = INT_MAX;
	atomic_notifier_chain_register(&panic_notifier_list, &hf->panic);
}

void hf_system_unregister(struct hf_device *hf)
{
	atomic_notifier_chain_unregister(&panic_notifier_list, &hf->panic);
	unregister_pm_notifier(&hf->suspend);
	unregister_reboot_notifier(&hf->reboot);
}
