// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Calls generated code, and leaves it with siglongjmp() when it traps or the scan is abandoned. */
#include "app/exec/runner.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/assert.h"

_Static_assert(offsetof(struct hf_runner, scan) == 0, "a trap finds the runner by its scan");

static __attribute__((noreturn)) void end_run(struct hf_runner *runner, enum hf_trap trap,
					      uint32_t site, int64_t value)
{
	/* Once this is clear, a signal handler no longer overwrites the fault record. */
	runner->running = false;
	__atomic_signal_fence(__ATOMIC_SEQ_CST);
	runner->fault = (struct hf_scan_fault){ trap, site, runner->root, value };
	runner->root = HF_NO_ROOT;
	siglongjmp(runner->escape, 1);
}

static void on_trap(struct hf_scan *scan, enum hf_trap kind, uint32_t site, int64_t value)
{
	end_run((struct hf_runner *)scan, kind, site, value);
}

void hf_runner_abandon(struct hf_runner *runner)
{
	runner->cancelled = !runner->running;
	if (runner->running)
		end_run(runner, 0, runner->scan.site, 0);
}

void hf_runner_setup(struct hf_runner *runner, const struct hf_app *app,
		     const struct hf_layout *layout, uint8_t *memory, const uint8_t *reach)
{
	HF_ASSERT(app->code);
	*runner = (struct hf_runner){
		.scan = { .mem = memory,
			  .at = layout->at,
			  .reach = reach,
			  .size = layout->end,
			  .trap = on_trap },
		.app = app,
		.stack = layout->size,
		.root = HF_NO_ROOT,
	};
}

/* This is not inlined, because the compiler optimises a function that calls sigsetjmp() poorly. */
static __attribute__((noinline)) void run_programs(struct hf_runner *runner, uint32_t task)
{
	const struct hf_task_info *info = &runner->app->tables.tasks[task];

	HF_ASSERT(task < runner->app->tables.task_count);
	runner->scan.site = 0;
	runner->running = true;
	if (runner->cancelled)
		hf_runner_abandon(runner);
	for (uint32_t i = 0; i < info->program_count; i++) {
		runner->scan.site = 0;
		runner->scan.stack = runner->stack;
		runner->root = info->programs[i];
		runner->app->code->run(&runner->scan, info->programs[i]);
	}
	runner->running = false;
	runner->root = HF_NO_ROOT;
}

int hf_runner_scan(struct hf_runner *runner, uint32_t task)
{
	if (sigsetjmp(runner->escape, 0))
		return runner->fault.trap ? -EFAULT : -ECANCELED;
	run_programs(runner, task);
	return 0;
}

static void explain_trap(const struct hf_scan_fault *fault, struct hf_text *out)
{
	switch (fault->trap) {
	case HF_TRAP_DIVISION:
		hf_text_printf(out, "division by zero");
		break;
	case HF_TRAP_INDEX:
		hf_text_printf(out, "index %" PRId64 " is out of range", fault->value);
		break;
	case HF_TRAP_POINTER:
		if (fault->value)
			hf_text_printf(out, "pointer 16#%" PRIX64 " is out of range",
				       (uint64_t)fault->value);
		else
			hf_text_printf(out, "null pointer");
		break;
	case HF_TRAP_RANGE:
		hf_text_printf(out, "value %" PRId64 " is out of range", fault->value);
		break;
	default:
		hf_text_printf(out, "trap %u", (unsigned int)fault->trap);
	}
}

void hf_scan_fault_explain(const struct hf_scan_fault *fault, const struct hf_tables *tables,
			   const char *abandoned, struct hf_error *error)
{
	struct hf_site site = { NULL };
	struct hf_text out = { NULL };
	const char *instance = NULL;

	if (fault->site < tables->site_count)
		site = tables->sites[fault->site];
	if (fault->root < tables->root_count) {
		instance = tables->roots[fault->root].name;
		if (!site.pou || !*site.pou)
			site.pou = tables->roots[fault->root].type->name;
	}

	if (site.file)
		hf_text_printf(&out, "%s:%" PRIu32 ":%" PRIu32 ": ", site.file, site.line,
			       site.column);
	if (fault->trap)
		explain_trap(fault, &out);
	else
		hf_text_printf(&out, "%s", abandoned);
	if (site.pou && *site.pou)
		hf_text_printf(&out, " in %s", site.pou);
	if (instance)
		hf_text_printf(&out, " (%s)", instance);
	hf_error_set(error, "%s", hf_text_get(&out));
	hf_text_free(&out);
}

static int run_init(struct hf_runner *runner, struct hf_error *error)
{
	if (sigsetjmp(runner->escape, 0)) {
		hf_scan_fault_explain(&runner->fault, &runner->app->tables, "abandoned", error);
		return hf_fail_within(error, -EFAULT, "cannot set the initial values");
	}
	runner->scan.stack = runner->stack;
	runner->app->code->init(&runner->scan);
	return 0;
}

int hf_initial_memory(const struct hf_app *app, const struct hf_layout *layout, uint8_t **memory,
		      struct hf_error *error)
{
	struct hf_span all = { HF_IMAGE_BASE, layout->size };
	uint8_t *reach = hf_layout_reach(layout, &(struct hf_spans){ &all, 1 });
	struct hf_runner runner;
	int ret;

	*memory = calloc(layout->end, 1);
	hf_runner_setup(&runner, app, layout, *memory, reach);
	ret = *memory && reach ? run_init(&runner, error) : hf_fail_memory(error);
	free(reach);
	if (ret) {
		free(*memory);
		*memory = NULL;
	}
	return ret;
}
