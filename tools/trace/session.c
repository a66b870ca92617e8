// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Loads the BPF programs, attaches them, and reads the records that they send. */
#include "trace/session.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <linux/perf_event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <probes.skel.h>

#include "base/macros.h"

/* The period is a prime number, so that the samples do not stay in phase with a task. */
#define SAMPLE_PERIOD_NS 997001
#define LINKS_MAX	 32

struct hf_session {
	struct hf_probes *probes;
	struct ring_buffer *rings;
	struct bpf_link *links[LINKS_MAX];
	size_t link_count;
	int timers[HF_TRACE_CPUS];
	size_t timer_count;
};

static bool is_for_this_machine(const struct bpf_program *program)
{
#ifdef __x86_64__
	(void)program;
	return true;
#else
	return strncmp(bpf_program__name(program), "x86_", 4) != 0;
#endif
}

static int attach(struct hf_session *session, const struct bpf_program *program)
{
	struct bpf_link *link;

	if (session->link_count == HF_COUNT(session->links))
		return -E2BIG;
	link = bpf_program__attach(program);
	if (!link)
		return hf_errno();
	session->links[session->link_count++] = link;
	return 0;
}

/* Attaches both probes or neither. The exit comes first, so that no entry is seen without it. */
static int attach_pair(struct hf_session *session, const struct bpf_program *in,
		       const struct bpf_program *out)
{
	int err = attach(session, out);

	if (err)
		return err;
	err = attach(session, in);
	if (err)
		bpf_link__destroy(session->links[--session->link_count]);
	return err;
}

static void attach_page_faults(struct hf_session *session)
{
	const __typeof__(session->probes->progs) *progs = &session->probes->progs;
	libbpf_print_fn_t print = libbpf_set_print(NULL);
	int err = attach_pair(session, progs->fault_fentry, progs->fault_fexit);

	if (err)
		err = attach_pair(session, progs->fault_kprobe, progs->fault_kretprobe);
	if (err)
		fprintf(stderr,
			"holdfast: page faults will count as the program's time: handle_mm_fault takes neither fentry nor a kprobe (CONFIG_KPROBE_EVENTS): %s\n",
			strerror(-err));
	libbpf_set_print(print);
}

/* The probe for the start of a scan comes last, since no task is followed before it fires. */
static int attach_tracepoints(struct hf_session *session, struct hf_error *error)
{
	const __typeof__(session->probes->progs) *progs = &session->probes->progs;
	const struct bpf_program *order[] = {
#ifdef __x86_64__
		progs->x86_local_timer_exit,
		progs->x86_local_timer,
		progs->x86_reschedule_exit,
		progs->x86_reschedule,
		progs->x86_call_function_exit,
		progs->x86_call_function,
		progs->x86_irq_work_exit,
		progs->x86_irq_work,
#endif
		progs->on_irq_exit,
		progs->on_irq,
		progs->on_softirq_exit,
		progs->on_softirq,
		progs->on_switch,
		progs->on_wakeup,
		progs->on_migrate,
		progs->on_state,
		progs->on_overrun,
		progs->on_end,
		progs->on_rollback,
		progs->on_commit,
		progs->on_begin,
	};

	for (size_t i = 0; i < HF_COUNT(order); i++) {
		const char *name = strchr(bpf_program__section_name(order[i]), '/') + 1;
		int err = attach(session, order[i]);

		if (err == -ENOENT)
			return hf_fail(
				error, err,
				"the tracepoint %s is missing: the kernel and the module must be built with CONFIG_EVENT_TRACING",
				name);
		if (err == -EINVAL)
			return hf_fail(
				error, err,
				"the tracepoint %s lacks an argument: the module or the kernel is older than this tracer",
				name);
		if (err)
			return hf_fail(error, err, "cannot attach to the tracepoint %s: %s", name,
				       strerror(-err));
	}
	return 0;
}

/*
 * The probes sample a running program whenever it is interrupted. These timers make sure that this
 * happens about once a millisecond.
 */
static void start_timers(struct hf_session *session, int cpus)
{
	struct perf_event_attr attr = { .type = PERF_TYPE_SOFTWARE,
					.size = sizeof(attr),
					.config = PERF_COUNT_SW_CPU_CLOCK,
					.sample_period = SAMPLE_PERIOD_NS };

	for (int cpu = 0; cpu < cpus; cpu++) {
		long fd = syscall(SYS_perf_event_open, &attr, -1, cpu, -1, PERF_FLAG_FD_CLOEXEC);

		if (fd >= 0) {
			session->timers[session->timer_count++] = (int)fd;
		} else if (errno != ENODEV) {
			fprintf(stderr,
				"holdfast: programs will be sampled only at the kernel's tick: perf_event_open: %s\n",
				strerror(errno));
			return;
		}
	}
}

static int print_warning(enum libbpf_print_level level, const char *format, va_list arguments)
{
	return level == LIBBPF_WARN ? vfprintf(stderr, format, arguments) : 0;
}

static int load(struct hf_session *session, struct hf_session_reader *reader,
		struct hf_error *error)
{
	struct hf_probes *probes = session->probes = hf_probes__open();
	struct bpf_program *program;

	if (!probes)
		return hf_fail_errno(error, "cannot open the BPF programs");
	bpf_object__for_each_program(program, probes->obj)
		bpf_program__set_autoload(program, is_for_this_machine(program));
	probes->bss->timeline = reader->slice;
	if (!reader->slice)
		bpf_map__set_max_entries(probes->maps.slices, (uint32_t)sysconf(_SC_PAGESIZE));
	if (hf_probes__load(probes))
		return hf_fail_errno(
			error,
			"the kernel refuses the BPF programs, which need Linux 6.1 or later with CONFIG_BPF_EVENTS and CONFIG_BPF_JIT, and no lockdown");

	session->rings = ring_buffer__new(bpf_map__fd(probes->maps.reports), reader->report,
					  reader->context, NULL);
	if (!session->rings ||
	    (reader->slice && ring_buffer__add(session->rings, bpf_map__fd(probes->maps.slices),
					       reader->slice, reader->context)))
		return hf_fail_errno(error, "cannot map the BPF ring buffers");
	return 0;
}

int hf_session_open(struct hf_session_reader *reader, struct hf_session **session,
		    struct hf_error *error)
{
	int cpus = libbpf_num_possible_cpus(), err;
	struct hf_session *new;

	if (cpus < 0)
		return hf_fail(error, cpus, "cannot count the CPUs: %s", strerror(-cpus));
	if (cpus > HF_TRACE_CPUS)
		return hf_fail(error, -E2BIG, "the tracer takes %d CPUs at most, not %d",
			       HF_TRACE_CPUS, cpus);
	new = calloc(1, sizeof(*new));
	if (!new)
		return hf_fail_memory(error);
	libbpf_set_print(print_warning);
	err = load(new, reader, error);
	if (!err) {
		attach_page_faults(new);
		start_timers(new, cpus);
		err = attach_tracepoints(new, error);
	}
	if (err)
		hf_session_close(new);
	else
		*session = new;
	return err;
}

void hf_session_detach(struct hf_session *session)
{
	if (session->link_count)
		session->probes->bss->ended = true;
	while (session->link_count)
		bpf_link__destroy(session->links[--session->link_count]);
	while (session->timer_count)
		close(session->timers[--session->timer_count]);
}

void hf_session_close(struct hf_session *session)
{
	hf_session_detach(session);
	ring_buffer__free(session->rings);
	hf_probes__destroy(session->probes);
	free(session);
}

int hf_session_fd(const struct hf_session *session)
{
	return ring_buffer__epoll_fd(session->rings);
}

int hf_session_read(struct hf_session *session)
{
	int count = ring_buffer__consume(session->rings);

	return MIN(count, 0);
}

int hf_session_check_starving(struct hf_session *session, uint64_t threshold)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .ctx_in = &threshold, .ctx_size_in = sizeof(threshold));

	return bpf_prog_test_run_opts(bpf_program__fd(session->probes->progs.on_poll), &run);
}

void hf_session_stop_slices(struct hf_session *session)
{
	session->probes->bss->timeline = false;
}

struct hf_losses hf_session_losses(const struct hf_session *session)
{
	return session->probes->bss->losses;
}

struct hf_location hf_session_location(const struct hf_session *session, uint64_t run,
				       uint64_t location)
{
	struct hf_location_key key = { run, location };
	struct hf_location found;

	if (!location ||
	    bpf_map_lookup_elem(bpf_map__fd(session->probes->maps.locations), &key, &found))
		return (struct hf_location){ 0 };
	return found;
}
