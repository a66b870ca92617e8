/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A ledger for each task, of where its time has gone since its scan was due.
 *
 * Every probe first settles the ledgers that it affects: the time since the last entry goes to the
 * account that the state of the task and of its CPU calls for. Then it changes that state. So the
 * accounts add up to the time that has passed. A ledger may open in the future, at the next period,
 * and until then settling it does nothing.
 *
 * Tracing programs can take no lock. A ledger is written by the CPU that its task runs or waits on,
 * and a compare-and-swap decides between a probe and an interrupt in it. Other CPUs copy it,
 * and whatever a copy still gets wrong shows as time that is unaccounted for.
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
	__u64 beacon_at;
	__u32 cpu;
	__u32 phase;
	__u32 activity;
	__u32 in_fault;
	__u64 place;
	__u64 named_place;
	__u64 scan;
	__u64 due;
	__u64 began;
	__u64 next_due;
	__u64 periods_reported; /* since the last scan began */
	__u64 starving_reported; /* the ledger's start at the time */

	__u64 start;
	__u64 since;
	__u64 entering;
	__u64 count;
	struct hf_account accounts[HF_TRACE_ACCOUNTS];
};

/* Who has a CPU. A key of 0 is none. */
struct cpu {
	struct hf_account thread;
	struct hf_account irq;
	__u64 in_irq;
	__u64 softirq;
	/* On PREEMPT_RT a softirq is preempted along with the thread that serves it. */
	__u64 softirq_thread;
	__u64 padding[5]; /* to whole cache lines */
};

static struct {
	struct task tasks[HF_MAX_TASKS];
	__u32 task_count;
	struct cpu cpus[HF_TRACE_CPUS] __attribute__((aligned(64)));
} state;

/* Shared with userspace. */
struct hf_losses losses;
bool timeline;
bool ended; /* the probes go one by one, and those that are left would report nonsense */

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 1 << 20);
} reports SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 4 << 20);
} slices SEC(".maps");

/* The barriers keep the compiler from dropping a mask that only the verifier needs. */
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
		account->key = HF_KEY(task->in_fault ? HF_USE_FAULT : HF_USE_BLOCKED, 0);
	else if (cpu->in_irq)
		*account = cpu->irq;
	else if (cpu->softirq && cpu->softirq_thread == cpu->thread.key)
		account->key = cpu->softirq;
	else if (task->activity == WAITING)
		*account = cpu->thread;
	else if (task->in_fault)
		account->key = HF_KEY(HF_USE_FAULT, 0);
	else if (task->phase == IN_PROGRAM)
		account->key = HF_KEY(HF_USE_PROGRAM, task->place);
	else
		account->key = HF_KEY(task->phase == IN_COMMIT ? HF_USE_COMMIT : HF_USE_RUNTIME, 0);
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
	/* A wake-up is an interrupt, which would make the next slice. */
	bpf_ringbuf_submit(slice, BPF_RB_NO_WAKEUP);
}

/*
 * Frees the smallest account of a full ledger, so that a crowd cannot hide a culprit that comes
 * late. The last account takes what is in it. Global functions, like this one, are verified once.
 */
__noinline int evict(__u32 index)
{
	struct task *task = task_at(index);
	struct hf_account *other = &task->accounts[HF_TRACE_ACCOUNTS - 1];

	if (task->count < HF_TRACE_ACCOUNTS) {
		*other = (struct hf_account){ .key = HF_KEY(HF_USE_OTHER, 0) };
		task->count = HF_TRACE_ACCOUNTS;
	}
	/* The smallest goes to the front. */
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

/* An interrupt may book in the middle of this. At worst a key then has two accounts. */
static __always_inline void book(struct task *task, const struct hf_account *entry)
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

__noinline int enter(__u32 index, __u64 now)
{
	struct task *task = task_at(index);
	__u64 since = READ_ONCE(task->since);
	struct hf_account entry;

	if (now <= since)
		return 0;
	describe(task, &entry);
	entry.ns = now - since;
	WRITE_ONCE(task->entering, true);
	if (__sync_val_compare_and_swap(&task->since, since, now) == since) {
		book(task, &entry);
		if (timeline && !ended)
			send_slice(task, since, &entry);
	}
	barrier();
	WRITE_ONCE(task->entering, false);
	return 0;
}

static __always_inline void settle(const struct task *task, __u64 now)
{
	if (now > task->since)
		enter(task->id.index, now);
}

__noinline int clear_accounts(__u32 index)
{
	struct task *task = task_at(index);

	for (__u32 i = 0; i < task->count && i < HF_TRACE_ACCOUNTS; i++)
		task->accounts[i] = (struct hf_account){ .key = HF_KEY(HF_USE_OTHER, 0) };
	WRITE_ONCE(task->count, 0);
	return 0;
}

static __always_inline void reopen(struct task *task, __u64 start)
{
	__u64 since = __sync_lock_test_and_set(&task->since, NEVER);

	/* An interrupt may have made entries since the caller read the clock. */
	if (since > start && since != task->start && since != NEVER)
		start = since;
	clear_accounts(task->id.index);
	WRITE_ONCE(task->start, start);
	WRITE_ONCE(task->since, start);
}

/* Safe from any CPU. The report ends at @end, or later if an interrupt has been entered since. */
__noinline int report(__u32 index, enum hf_incident incident, __u64 periods, __u64 end)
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
	record->incident = incident;
	record->scan = task->scan + (task->phase == BETWEEN_SCANS);
	record->periods = periods;
	record->place = task->phase == IN_PROGRAM ? task->place : 0;
	record->start = task->start;
	for (int i = 0; i < COPY_ATTEMPTS; i++) {
		since = READ_ONCE(task->since);
		record->entering = READ_ONCE(task->entering);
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
