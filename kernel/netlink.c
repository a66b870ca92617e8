// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Events and counters over generic netlink, as <linux/holdfast_netlink.h> specifies them. */
#include <linux/module.h>
#include <linux/slab.h>
#include <net/genetlink.h>

#include "device.h"

static struct genl_family hf_family;

/* The lock guards the pointer, and keeps the device from being unbound while its status is read. */
static DEFINE_MUTEX(hf_bound_lock);
static struct hf_device *hf_bound;

int hf_netlink_bind(struct hf_device *hf)
{
	int err = 0;

	mutex_lock(&hf_bound_lock);
	if (hf && hf_bound)
		err = -EBUSY;
	else
		hf_bound = hf;
	mutex_unlock(&hf_bound_lock);
	return err;
}

static bool hf_put_counter(struct sk_buff *skb, int type, u64 value)
{
	return nla_put_u64_64bit(skb, type, value, HF_A_COUNTER_PAD);
}

static int hf_put_counters(struct sk_buff *skb, u32 task, const struct hf_task_counters *counters)
{
	struct nlattr *nest = nla_nest_start(skb, HF_A_COUNTERS);

	if (!nest || nla_put_u32(skb, HF_A_COUNTER_TASK, task) ||
	    hf_put_counter(skb, HF_A_COUNTER_SCANS, counters->scans) ||
	    hf_put_counter(skb, HF_A_COUNTER_MISSED, counters->missed) ||
	    hf_put_counter(skb, HF_A_COUNTER_OVERRUNS, counters->overruns) ||
	    hf_put_counter(skb, HF_A_COUNTER_RETRIES, counters->retries) ||
	    hf_put_counter(skb, HF_A_COUNTER_WRITE_FAULTS, counters->write_faults) ||
	    hf_put_counter(skb, HF_A_COUNTER_PAGES_COMPARED, counters->pages_compared) ||
	    hf_put_counter(skb, HF_A_COUNTER_WORDS_CHANGED, counters->words_changed))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int hf_put_status(struct sk_buff *skb, struct genl_info *info,
			 const struct hf_status *status)
{
	void *header = genlmsg_put_reply(skb, info, &hf_family, 0, HF_CMD_GET_STATUS);

	if (!header || nla_put_u32(skb, HF_A_STATE, status->state) ||
	    nla_put_u32(skb, HF_A_CAUSE, status->cause) ||
	    nla_put_u32(skb, HF_A_TASK, status->task) ||
	    nla_put_u64_64bit(skb, HF_A_COMMITS, status->commits, HF_A_PAD) ||
	    nla_put_u64_64bit(skb, HF_A_POWER_FAILURES, status->power_failures, HF_A_PAD) ||
	    nla_put_u64_64bit(skb, HF_A_POWER_SAVE_NS, status->power_save_ns, HF_A_PAD) ||
	    nla_put_u64_64bit(skb, HF_A_REACTION_NS, status->reaction_ns, HF_A_PAD))
		return -EMSGSIZE;
	for (u32 task = 0; task < status->task_count; task++)
		if (hf_put_counters(skb, task, &status->tasks[task]))
			return -EMSGSIZE;
	genlmsg_end(skb, header);
	return 0;
}

static int hf_read_status(struct hf_status *status)
{
	int err = -ENODEV;

	mutex_lock(&hf_bound_lock);
	if (hf_bound) {
		hf_core_status(&hf_bound->core, status);
		err = 0;
	}
	mutex_unlock(&hf_bound_lock);
	return err;
}

static int hf_get_status(struct sk_buff *request, struct genl_info *info)
{
	struct hf_status *status = kmalloc(sizeof(*status), GFP_KERNEL);
	struct sk_buff *skb = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	int err = status && skb ? hf_read_status(status) : -ENOMEM;

	if (!err)
		err = hf_put_status(skb, info, status);
	kfree(status);
	if (!err)
		return genlmsg_reply(skb, info);
	nlmsg_free(skb);
	return err;
}

/* An event that cannot be sent is lost, which listeners see from the next one's serial number. */
static void hf_send_event(const struct hf_event *event)
{
	struct sk_buff *skb = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);
	void *header = skb ? genlmsg_put(skb, 0, 0, &hf_family, 0, HF_CMD_EVENT) : NULL;

	if (!header || nla_put_u32(skb, HF_A_EVENT, event->kind) ||
	    nla_put_u64_64bit(skb, HF_A_SERIAL, event->serial, HF_A_PAD) ||
	    nla_put_s64(skb, HF_A_DATE, event->date, HF_A_PAD) ||
	    nla_put_u32(skb, HF_A_STATE, event->state) ||
	    nla_put_u32(skb, HF_A_CAUSE, event->cause) ||
	    nla_put_u32(skb, HF_A_TASK, event->task)) {
		nlmsg_free(skb);
		return;
	}
	genlmsg_end(skb, header);
	genlmsg_multicast(&hf_family, skb, 0, 0, GFP_KERNEL);
}

void hf_netlink_send_events(struct kthread_work *work)
{
	struct hf_device *hf = container_of(work, struct hf_device, events);
	struct hf_event event;

	while (hf_core_next_event(&hf->core, &event))
		hf_send_event(&event);
}

/* No request takes an attribute. */
static const struct nla_policy hf_policy[HF_A_MAX + 1] = {
	[HF_A_UNSPEC] = { .type = NLA_REJECT },
};

static const struct genl_small_ops hf_ops[] = {
	{ .cmd = HF_CMD_GET_STATUS, .doit = hf_get_status },
};

static const struct genl_multicast_group hf_groups[] = {
	{ .name = HF_GENL_EVENTS },
};

static struct genl_family hf_family __ro_after_init = {
	.name = HF_GENL_NAME,
	.version = HF_GENL_VERSION,
	.maxattr = HF_A_MAX,
	.policy = hf_policy,
	.module = THIS_MODULE,
	.parallel_ops = true,
	.small_ops = hf_ops,
	.n_small_ops = ARRAY_SIZE(hf_ops),
	.mcgrps = hf_groups,
	.n_mcgrps = ARRAY_SIZE(hf_groups),
};

int __init hf_netlink_init(void)
{
	return genl_register_family(&hf_family);
}

void hf_netlink_exit(void)
{
	genl_unregister_family(&hf_family);
}
