/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Time accounting: for each task, a set of accounts that say where its time has gone since its scan
 * was due.
 *
 * Every probe first charges the tasks that it affects: the time since a task was last charged goes
 * to the account that matches the state of the task and of its CPU. Only then does the probe change
 * that state, so the accounts always add up to the elapsed time. Accounting may start in the
 * future, at the next period, and charging does nothing until then.
 *
 * This code runs in the kernel, in any context, and tracing programs can take no lock. A task's
 * accounts are written by the CPU on which it runs or waits, and a compare-and-swap decides between
 * a probe and an interrupt that preempts it. Other CPUs only copy them. Whatever a copy gets wrong
 * is reported as time that is not accounted for.
 */
#ifndef HF_TRACE_BPF_ACCOUNTING_H
#define HF_TRACE_BPF_ACCOUNTING_H

#include <linux/holdfast.h>

#include "holdfast/beacon.h"
#include "trace/bpf/kernel.h"
#include "trace/records.h"

#define NEVER	      (~0ull)
#define COPY_ATTEMPTS 3

#define READ_ONCE(x)	     (*(const volatile __typeof__(x) *)&(x))
#define WRITE_ONCE(x, value) (*(volatile __typeof__(x) *)&(x) = (value))

enum phase {
	BETWEEN_SCANS,
	IN_PROGRAM,
	IN_COMMIT
};

enum activity {
	RUNNING,
	WAITING, /* for a CPU, or for the timer that starts its period */
	BLOCKED,
};

struct task {
	struct hf_identity id;
	struct hf_beacon beacon;
	__u64 beacon_at; /* the beacon's address in the daemon */
	__u32 cpu;
	__u32 phase;
	__u32 activity;
	__u32 in_fault; /* the task is handling a page fault */
	__u64 location; /* where in the program it was last seen */
	__u64 named_location; /* the last location whose names were copied to the map */
	__u64 scan;
	__u64 due;
	__u64 began;
	__u64 next_due;
	__u64 periods_reported; /* missed periods that were reported since the last scan began */
	__u64 starving_reported; /* the value of @start when starvation was last reported */

	__u64 start; /* when the accounts start */
	__u64 since; /* the time up to which they have been charged */
	__u64 charging; /* set while a charge is in progress */
	__u64 count;
	struct hf_account accounts[HF_TRACE_ACCOUNTS];
};

/*
 * What is running on a CPU: a thread, and perhaps an interrupt or a softirq. A key of 0 means none.
 */
struct cpu {
	struct hf_account thread;
	struct hf_account irq;
	__u64 in_irq;
	__u64 softirq;
	/* On PREEMPT_RT a softirq is preempted along with the thread that serves it. */
	__u64 softirq_thread;
	__u64 padding[5]; /* pads the structure to whole cache lines */
};

static struct {
	struct task tasks[HF_MAX_TASKS];
	__u32 task_count;
	struct cpu cpus[HF_TRACE_CPUS] __attribute__((aligned(64)));
} state;

/* These variables are shared with userspace. */
struct hf_losses losses;
bool timeline;
/*
 * Set before the probes are detached one by one, since those that remain would report wrong data.
 */
bool ended;

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 20);
} reports SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4 << 20);
} slices SEC(".maps");

/* The barriers keep the compiler from removing a bounds mask that only the verifier needs. */
static __always_inline struct task *task_at(__u64 index)
{
	barrier_var(index);
	return &state.tasks[index % HF_MAX_TASKS];
}

static __always_inline struct cpu *cpu_at(__u64 index)
{
	barrier_var(index);
	return &state.cpus[index % HF_TRACE_CPUS];
}

static __always_inline struct hf_account *account_at(struct task *task, __u64 index)
{
	barrier_var(index);
	return &task->accounts[index % HF_TRACE_ACCOUNTS];
}

/* Sets the key and the label of the account that the task's time is going to. */
static __always_inline void describe(const struct task *task, struct hf_account *account)
{
	const struct cpu *cpu = cpu_at(task->cpu);

	*account = (struct hf_account){};
	if (task->activity == BLOCKED)
		account->key = HF_KEY(task->in_fault ? HF_TIME_FAULT : HF_TIME_BLOCKED, 0);
	else if (cpu->in_irq)
		*account = cpu->irq;
	else if (cpu->softirq && cpu->softirq_thread == cpu->thread.key)
		account->key = cpu->softirq;
	else if (task->activity == WAITING)
		*account = cpu->thread;
	else if (task->in_fault)
		account->key = HF_KEY(HF_TIME_FAULT, 0);
	else if (task->phase == IN_PROGRAM)
		account->key = HF_KEY(HF_TIME_PROGRAM, task->location);
	else
		account->key =
			HF_KEY(task->phase == IN_COMMIT ? HF_TIME_COMMIT : HF_TIME_RUNTIME, 0);
	if (task->phase == BETWEEN_SCANS)
		account->key |= HF_KEY_LATE;
}

static __always_inline void send_slice(const struct task *task, __u64 start,
				       const struct hf_account *account)
{
	struct hf_slice_record *slice = bpf_ringbuf_reserve(&slices, sizeof(*slice), 0);

	if (!slice) {
		__sync_fetch_and_add(&losses.slices, 1);
		return;
	}
	*slice = (struct hf_slice_record){ task->id, start, *account };
	/* Waking the reader would cause an interrupt, which would make another slice. */
	bpf_ringbuf_submit(slice, BPF_RB_NO_WAKEUP);
}

/*
 * Frees accounts[0] when all accounts are in use, so that many small consumers cannot hide a large
 * one that comes later. The smallest account is moved there, and its time is added to the last
 * account. This is a global function, so that the verifier checks it only once.
 */
__noinline int evict(__u32 index)
{
	struct task *task = task_at(index);
	struct hf_account *other = &task->accounts[HF_TRACE_ACCOUNTS - 1];

	if (task->count < HF_TRACE_ACCOUNTS) {
		*other = (struct hf_account){ .key = HF_KEY(HF_TIME_OTHER, 0) };
		task->count = HF_TRACE_ACCOUNTS;
	}
	/* Move the smallest account to the front. */
	for (__u32 i = 1; i < HF_TRACE_ACCOUNTS - 1; i++) {
		struct hf_account account = task->accounts[i];

		if (account.ns < task->accounts[0].ns) {
			task->accounts[i] = task->accounts[0];
			task->accounts[0] = account;
		}
	}
	other->ns += task->accounts[0].ns;
	return 0;
}

/*
 * Adds @entry's time to its account. An interrupt may do the same in the middle of this, and at
 * worst one key then has two accounts.
 */
static __always_inline void add_time(struct task *task, const struct hf_account *entry)
{
	__u64 count = READ_ONCE(task->count);

	for (__u32 i = 0; i < count && i < HF_TRACE_ACCOUNTS; i++) {
		if (task->accounts[i].key == entry->key) {
			__sync_fetch_and_add(&task->accounts[i].ns, entry->ns);
			task->accounts[i].label = entry->label;
			return;
		}
	}
	if (count < HF_TRACE_ACCOUNTS - 1) {
		struct hf_account *account =
			account_at(task, __sync_fetch_and_add(&task->count, 1));

		account->key = entry->key;
		account->label = entry->label;
		__sync_fetch_and_add(&account->ns, entry->ns);
	} else {
		evict(task->id.index);
		task->accounts[0] = *entry;
	}
}

/* Charges the time up to @now to the account that the task's present state selects. */
__noinline int charge_elapsed(__u32 index, __u64 now)
{
	struct task *task = task_at(index);
	__u64 since = READ_ONCE(task->since);
	struct hf_account entry;

	if (now <= since)
		return 0;
	describe(task, &entry);
	entry.ns = now - since;
	WRITE_ONCE(task->charging, true);
	if (__sync_val_compare_and_swap(&task->since, since, now) == since) {
		add_time(task, &entry);
		if (timeline && !ended)
			send_slice(task, since, &entry);
	}
	barrier();
	WRITE_ONCE(task->charging, false);
	return 0;
}

static __always_inline void charge(const struct task *task, __u64 now)
{
	if (now > task->since)
		charge_elapsed(task->id.index, now);
}

__noinline int clear_accounts(__u32 index)
{
	struct task *task = task_at(index);

	for (__u32 i = 0; i < task->count && i < HF_TRACE_ACCOUNTS; i++)
		task->accounts[i] = (struct hf_account){ .key = HF_KEY(HF_TIME_OTHER, 0) };
	WRITE_ONCE(task->count, 0);
	return 0;
}

/* Clears the accounts, and starts them again at the time @start. */
static __always_inline void restart_accounts(struct task *task, __u64 start)
{
	__u64 since = __sync_lock_test_and_set(&task->since, NEVER);

	/* An interrupt may have charged time since the caller read the clock. */
	if (since > start && since != task->start && since != NEVER)
		start = since;
	clear_accounts(task->id.index);
	WRITE_ONCE(task->start, start);
	WRITE_ONCE(task->since, start);
}

/*
 * Sends a copy of the task's accounts to userspace. Any CPU may call this. The report ends at @end,
 * or later if an interrupt has charged time beyond that.
 */
__noinline int report(__u32 index, enum hf_report_kind kind, __u64 periods, __u64 end)
{
	struct hf_report_record *record;
	const struct task *task = task_at(index);
	__u64 since;

	if (ended)
		return 0;
	record = bpf_ringbuf_reserve(&reports, sizeof(*record), 0);
	if (!record) {
		__sync_fetch_and_add(&losses.reports, 1);
		return 0;
	}
	record->task = task->id;
	record->task.index = index;
	record->kind = kind;
	record->scan = task->scan + (task->phase == BETWEEN_SCANS);
	record->periods = periods;
	record->location = task->phase == IN_PROGRAM ? task->location : 0;
	record->start = task->start;
	for (int i = 0; i < COPY_ATTEMPTS; i++) {
		since = READ_ONCE(task->since);
		record->charging = READ_ONCE(task->charging);
		record->count = READ_ONCE(task->count);
		describe(task, &record->open);
		bpf_probe_read_kernel(record->accounts, sizeof(record->accounts), task->accounts);
		if (since == READ_ONCE(task->since))
			break;
	}
	record->end = since > end && since != NEVER ? since : end;
	record->open.ns = end > since ? end - since : 0;
	bpf_ringbuf_submit(record, 0);
	return 0;
}

#endif
