// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The BPF probes, which follow the scheduler, the interrupts and the module's scans, and keep each
 * task's time accounts (accounting.h). The module's tracepoints are attached as raw ones, so that
 * the module needs no BTF of its own.
 */
#include "trace/bpf/locations.h"

#include <bpf/bpf_tracing.h>

#define SECOND 1000000000ull

/* The bytes "irq/", with which the name of an interrupt's thread begins. */
#define IRQ_THREAD_PREFIX 0x2f717269u

char LICENSE[] SEC("license") = "Dual MIT/GPL";

/* Returns the index of the task that has this thread, or HF_MAX_TASKS. */
__noinline int index_of(__u32 thread)
{
	for (__u32 i = 0; thread && i < HF_MAX_TASKS && i < state.task_count; i++)
		if (state.tasks[i].id.thread == thread)
			return i;
	return HF_MAX_TASKS;
}

static __always_inline struct task *task_of(__u32 thread)
{
	__u32 index = index_of(thread);

	return index < HF_MAX_TASKS ? task_at(index) : NULL;
}

/* Returns the task @index if the current thread is known to be its thread, and otherwise NULL. */
static __always_inline struct task *own_task(__u32 index)
{
	struct task *task = task_at(index);

	if (task->id.thread != (__u32)bpf_get_current_pid_tgid())
		task = NULL;
	/*
	 * Without this the compiler makes the caller compare the ids again, and the verifier would
	 * not know that the pointer is valid.
	 */
	barrier_var(task);
	return task;
}

static __always_inline void note_thread(struct cpu *cpu, const struct task_struct *thread)
{
	const __u64 *comm = (const __u64 *)thread->comm;
	struct hf_label label = { { comm[0], comm[1] } };
	bool irq = (__u32)label.words[0] == IRQ_THREAD_PREFIX && thread->flags & PF_KTHREAD;

	cpu->thread.key = HF_KEY(irq ? HF_TIME_IRQ_THREAD : HF_TIME_THREAD, (__u32)thread->pid);
	cpu->thread.label = label;
}

/* Charges each task that runs or waits on @cpu, which must be the current CPU. */
__noinline int charge_cpu(__u32 cpu, __u64 now)
{
	for (__u32 i = 0; i < HF_MAX_TASKS && i < state.task_count; i++) {
		const struct task *task = &state.tasks[i];

		if (now <= task->since || task->cpu != cpu || !task->id.thread)
			continue;
		if (task->activity == RUNNING && task->phase == IN_PROGRAM && !cpu_at(cpu)->in_irq)
			sample(i);
		charge_elapsed(i, now);
	}
	return 0;
}

static __always_inline struct cpu *charge_this_cpu(void)
{
	__u32 cpu = bpf_get_smp_processor_id();

	if (state.task_count)
		charge_cpu(cpu, bpf_ktime_get_ns());
	return cpu_at(cpu);
}

SEC("tp_btf/sched_switch")
int BPF_PROG(on_switch, bool preempted, struct task_struct *prev, struct task_struct *next,
	     unsigned int prev_state)
{
	__u32 cpu = bpf_get_smp_processor_id();
	__u64 now = bpf_ktime_get_ns();
	struct task *task = task_of(prev->pid);

	/* The thread may have been renamed since it got the CPU. */
	note_thread(cpu_at(cpu), prev);
	charge_cpu(cpu, now);
	note_thread(cpu_at(cpu), next);

	if (task) {
		task->activity = preempted || !prev_state ? WAITING : BLOCKED;
		if (task->activity == BLOCKED && task->phase == BETWEEN_SCANS &&
		    now < task->next_due) {
			bool asleep = prev_state & TASK_INTERRUPTIBLE;

			if (asleep || task->beacon.interval)
				restart_accounts(task, task->next_due);
			if (asleep)
				task->activity = WAITING;
		}
	}
	task = task_of(next->pid);
	if (task) {
		charge(task, now);
		task->cpu = cpu;
		task->activity = RUNNING;
	}
	return 0;
}

SEC("tp_btf/sched_wakeup")
int BPF_PROG(on_wakeup, struct task_struct *thread)
{
	struct task *task = task_of(thread->pid);
	__u64 now;

	if (!task || task->activity == RUNNING)
		return 0;
	now = bpf_ktime_get_ns();
	/*
	 * The task is woken before its period, by its event or after a free-running task's pause.
	 */
	if (now < task->start)
		restart_accounts(task, now);
	if (task->activity == BLOCKED) {
		charge(task, now);
		task->activity = WAITING;
	}
	return 0;
}

SEC("tp_btf/sched_migrate_task")
int BPF_PROG(on_migrate, struct task_struct *thread, int cpu)
{
	struct task *task = task_of(thread->pid);

	if (task) {
		charge(task, bpf_ktime_get_ns());
		task->cpu = cpu;
	}
	return 0;
}

static __always_inline struct cpu *enter_irq(void)
{
	struct cpu *cpu;

	note_thread(cpu_at(bpf_get_smp_processor_id()), bpf_get_current_task_btf());
	cpu = charge_this_cpu();
	cpu->in_irq = true;
	return cpu;
}

SEC("tp_btf/irq_handler_entry")
int BPF_PROG(on_irq, unsigned int irq, struct irqaction *action)
{
	struct cpu *cpu = enter_irq();

	if (cpu->irq.key != HF_KEY(HF_TIME_IRQ, irq)) {
		cpu->irq.key = HF_KEY(HF_TIME_IRQ, irq);
		bpf_probe_read_kernel_str(&cpu->irq.label, sizeof(cpu->irq.label), action->name);
	}
	return 0;
}

SEC("raw_tp/irq_handler_exit")
int on_irq_exit(void *context)
{
	charge_this_cpu()->in_irq = false;
	return 0;
}

/* x86 has tracepoints of its own for the interrupts that no driver handles. */
#define VECTOR(name)                                                        \
	SEC("raw_tp/" #name "_entry")                                       \
	int BPF_PROG(x86_##name, unsigned int vector)                       \
	{                                                                   \
		char label[HF_TRACE_COMM_SIZE] = #name;                     \
		struct cpu *cpu = enter_irq();                              \
                                                                            \
		cpu->irq.key = HF_KEY(HF_TIME_IRQ, HF_IRQ_VECTOR | vector); \
		__builtin_memcpy(&cpu->irq.label, label, sizeof(label));    \
		return 0;                                                   \
	}                                                                   \
	SEC("raw_tp/" #name "_exit")                                        \
	int x86_##name##_exit(void *context)                                \
	{                                                                   \
		charge_this_cpu()->in_irq = false;                          \
		return 0;                                                   \
	}

VECTOR(local_timer)
VECTOR(reschedule)
VECTOR(call_function)
VECTOR(irq_work)

SEC("raw_tp/softirq_entry")
int BPF_PROG(on_softirq, unsigned int number)
{
	struct cpu *cpu = charge_this_cpu();

	cpu->softirq_thread = cpu->thread.key;
	cpu->softirq = HF_KEY(HF_TIME_SOFTIRQ, number);
	return 0;
}

SEC("raw_tp/softirq_exit")
int on_softirq_exit(void *context)
{
	charge_this_cpu()->softirq = 0;
	return 0;
}

static __always_inline int set_in_fault(bool in_fault)
{
	struct task *task = task_of(bpf_get_current_pid_tgid());

	if (!task)
		return 0;
	if (in_fault && task->phase == IN_PROGRAM)
		sample(task->id.index);
	charge(task, bpf_ktime_get_ns());
	task->in_fault = in_fault;
	return 0;
}

/* No tracepoint marks the end of a page fault. The kprobes are used where fentry is unavailable. */
SEC("fentry/handle_mm_fault")
int fault_fentry(void *context)
{
	return set_in_fault(true);
}

SEC("fexit/handle_mm_fault")
int fault_fexit(void *context)
{
	return set_in_fault(false);
}

SEC("kprobe/handle_mm_fault")
int fault_kprobe(void *context)
{
	return set_in_fault(true);
}

SEC("kretprobe/handle_mm_fault")
int fault_kretprobe(void *context)
{
	return set_in_fault(false);
}

/* Starts following a task at the first scan that is seen. Nothing is known of the time before. */
static __always_inline struct task *start_following(__u32 index, __u64 beacon, __u64 due,
						    __u32 missed)
{
	struct task *task = task_at(index);

	WRITE_ONCE(task->id.thread, 0);
	if (bpf_probe_read_user(&task->beacon, sizeof(task->beacon), (const void *)beacon) ||
	    task->beacon.version != HF_BEACON_VERSION) {
		__sync_fetch_and_add(&losses.beacons, 1);
		return NULL;
	}
	task->beacon_at = beacon;
	task->id.run = task->beacon.origin;
	task->id.index = index;
	read_text(task->id.name, task->beacon.name);
	task->cpu = bpf_get_smp_processor_id();
	task->phase = BETWEEN_SCANS;
	task->activity = RUNNING;
	task->in_fault = false;
	task->named_location = 0;
	task->periods_reported = 0;
	restart_accounts(task, bpf_ktime_get_ns());
	if (missed)
		task->start = due - missed * task->beacon.interval;
	WRITE_ONCE(task->id.thread, bpf_get_current_pid_tgid());
	return task;
}

static __always_inline void enter_program(struct task *task)
{
	task->location = HF_LOCATION(task->beacon.only_root, 0);
	if (task->location && task->location != task->named_location)
		set_location(task->id.index, task->beacon.only_root, 0);
	task->phase = IN_PROGRAM;
}

SEC("raw_tp/holdfast_scan_begin")
int BPF_PROG(on_begin, __u32 index, __u64 scan, __u64 due, __u32 missed, __u64 beacon)
{
	struct task *task = own_task(index);
	__u64 now = bpf_ktime_get_ns();

	/* After an online change the same thread has another program. */
	if (!task || task->beacon_at != beacon)
		task = start_following(index, beacon, due, missed);
	if (!task)
		return 0;
	/* Two tasks may race here, and the loser tries again at its next scan. */
	if (index >= state.task_count)
		state.task_count = index + 1;
	if (now < task->start)
		restart_accounts(task, now);
	charge(task, now);
	if (missed > task->periods_reported) {
		task->scan = scan - 1;
		report(index, HF_REPORT_LATE_START, missed - task->periods_reported, now);
		restart_accounts(task, now);
	} else if (!task->beacon.interval) {
		restart_accounts(task, now);
	}
	task->periods_reported = 0;
	task->scan = scan;
	task->due = due;
	task->began = now;
	/* A missed kretprobe could have left this set. */
	task->in_fault = false;
	enter_program(task);
	return 0;
}

SEC("raw_tp/holdfast_scan_commit")
int BPF_PROG(on_commit, __u32 index)
{
	struct task *task = own_task(index);

	if (task) {
		charge(task, bpf_ktime_get_ns());
		task->phase = IN_COMMIT;
	}
	return 0;
}

SEC("raw_tp/holdfast_rollback")
int BPF_PROG(on_rollback, __u32 index)
{
	struct task *task = own_task(index);

	if (task) {
		charge(task, bpf_ktime_get_ns());
		enter_program(task);
	}
	return 0;
}

SEC("raw_tp/holdfast_scan_end")
int BPF_PROG(on_end, __u32 index)
{
	struct task *task = own_task(index);
	__u64 now = bpf_ktime_get_ns(), interval;

	if (!task)
		return 0;
	charge(task, now);
	if (timeline && !ended) {
		struct hf_account scan = { .key = HF_KEY(HF_TIME_SCAN, task->scan),
					   .ns = now - task->began };

		send_slice(task, task->began, &scan);
	}

	/*
	 * A task with no interval keeps its accounts until it sleeps, as they explain lost events.
	 */
	interval = task->beacon.interval;
	task->next_due = NEVER;
	if (interval) {
		task->next_due = now + interval - (now - task->id.run) % interval;
		task->periods_reported = (task->next_due - task->due - 1) / interval;
		if (task->periods_reported)
			report(index, HF_REPORT_LONG_SCAN, task->periods_reported, now);
		restart_accounts(task, task->next_due);
	}
	task->phase = BETWEEN_SCANS;
	return 0;
}

/* This fires in the supervisor's thread, whether or not the task can run. */
SEC("raw_tp/holdfast_overrun")
int BPF_PROG(on_overrun, __u32 index, bool committing)
{
	return report(index, committing ? HF_REPORT_T2 : HF_REPORT_T1, 0, bpf_ktime_get_ns());
}

/*
 * Reports a task whose scan is late by at least a period and @threshold ns, once for each such
 * wait.
 */
__noinline int check_starving(__u32 index, __u64 threshold)
{
	struct task *task = task_at(index);
	__u64 now = bpf_ktime_get_ns(), start = task->start, interval = task->beacon.interval;

	if (!task->id.thread || task->phase != BETWEEN_SCANS || now < start ||
	    now - start < (interval ?: SECOND) || now - start < threshold ||
	    task->starving_reported == start)
		return 0;
	task->starving_reported = start;
	return report(index, HF_REPORT_STARVED, interval ? (now - start) / interval : 0, now);
}

SEC("raw_tp/holdfast_state")
int BPF_PROG(on_state, __u32 new_state)
{
	for (__u32 i = 0; new_state != HF_STATE_RUN && i < HF_MAX_TASKS; i++) {
		check_starving(i, 0);
		WRITE_ONCE(state.tasks[i].id.thread, 0);
	}
	return 0;
}

/* Userspace runs this periodically, to find a task that starves while the others keep running. */
SEC("raw_tp")
int BPF_PROG(on_poll, __u64 threshold)
{
	for (__u32 i = 0; i < HF_MAX_TASKS; i++)
		check_starving(i, threshold);
	return 0;
}
