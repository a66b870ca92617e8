// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Nothing is left behind by owners, failed calls, unbinding or unloading. The slab allocator lists
 * its live objects when it is debugging, and then also catches overruns and writes after a
 * free. Pages, and threads that the module kept a reference to, show in the free memory.
 *
 * Board: cpus=1 kernel_args=["slub_debug=FZPU,kmalloc-*"]
 */
#include <glob.h>
#include <sys/mount.h>

#include "fixture.h"
#include "requests.h"

#define CYCLES 100

/* Sums the numbers in @column, counted from 0, of the lines of @path that have @text in them. */
static long sum(const char *path, const char *text, int column)
{
	FILE *file = fopen(path, "r");
	char line[512];
	long total = 0;

	while (file && fgets(line, sizeof(line), file)) {
		char *at = line + strspn(line, " ");

		for (int i = 0; i < column; i++) {
			at += strcspn(at, " ");
			at += strspn(at, " ");
		}
		if (strstr(line, text))
			total += strtol(at, NULL, 10);
	}
	if (file)
		fclose(file);
	return total;
}

/* Counts the module's live objects one by one, which is more exact than /proc/slabinfo. */
static long objects(void)
{
	glob_t found;
	long total = 0;

	/* This fails, harmlessly, if debugfs is mounted already. */
	mount("debugfs", "/sys/kernel/debug", "debugfs", 0, NULL);
	if (glob("/sys/kernel/debug/slab/kmalloc-*/alloc_traces", 0, NULL, &found))
		abort();
	for (size_t i = 0; i < found.gl_pathc; i++)
		total += sum(found.gl_pathv[i], " age=", 0);
	globfree(&found);
	return total;
}

/* Some objects are freed only after a grace period, and a timer. */
static long objects_beyond(long before, long allowed)
{
	long more = objects() - before;

	for (int tries = 0; more >= allowed && tries < 15; tries++) {
		pause_for(1000 * MS);
		more = objects() - before;
	}
	return more;
}

/* Free pages wait on lists for each CPU, which /proc/meminfo leaves out. */
static long free_pages(void)
{
	pause_for(100 * MS);
	put_file("/proc/sys/vm/drop_caches", "2");
	put_file("/proc/sys/vm/stat_refresh", "1");
	return sum("/proc/vmstat", "nr_free_pages ", 1) + sum("/proc/zoneinfo", " count:", 1);
}

/* Acts as one owner, with a failed load, a second load, and a close in the middle of a scan. */
static int live(struct rig *rig, bool unbind)
{
	int status;

	if (fork())
		return wait(&status) > 0 && !status ? (unbind ? bind_driver() : 0) : -ECHILD;
	if (rig_open(rig) || rig_load(rig))
		_exit(1);
	rig->load.grain = 8;
	if (rig_load(rig) != -EFAULT)
		_exit(1);
	rig->load.grain = 0;
	if (rig_recover(rig) || rig_run(rig) || rig_attach(rig, FAST) || rig_attach(rig, FAST) ||
	    rig_write(rig, 0, 1) || rig_scan(rig, SLOW, AT(SHARED, 0), 1) || rig_begin(rig, FAST) ||
	    rig_status(rig).state != HF_STATE_RUN)
		_exit(1);
	/* One request is collected, one done and left, and one still queued at the end. */
	if (!store_submit(rig, HF_STORE_LIST, 0, "", PAGE) || store_put(rig, 0, "a", PAGE, 1) ||
	    !store_submit(rig, HF_STORE_PUT, 0, "b", 8 * PAGE))
		_exit(1);
	rig->view[FAST][0] = 2;
	_exit(unbind && unbind_driver());
}

static int cycle(int count)
{
	static struct rig rig;
	int err = 0;

	for (int i = 0; !err && i < count; i++) {
		err = live(&rig, i % 2);
		if (!err && i % 10 == 9)
			err = unload_module() ?: load_module("");
	}
	return err;
}

TEST_F(plc, the_measures_see_what_an_owner_holds)
{
	long pages = free_pages(), before = objects();

	OK(rig_load(RIG));
	EXPECT_LE(before + 10, objects());
	EXPECT_GE(pages - 30, free_pages());
}

TEST_F_TIMEOUT(plc, many_owners_and_bindings_leave_nothing, 240)
{
	bool level = false;

	rig_close(RIG);
	OK(cycle(20));
	/* The kernel's own caches may grow in one round. A leak grows in every one. */
	for (int round = 0; round < 4 && !level; round++) {
		long pages = free_pages(), before = objects(), more;

		OK(cycle(CYCLES));
		pages -= free_pages();
		more = objects_beyond(before, CYCLES / 10);
		TH_LOG("over %d cycles: %ld pages and %ld objects more", CYCLES, pages, more);
		/* Growth must stay below a page for each binding, and an object for each insmod. */
		level = pages < CYCLES / 2 && more < CYCLES / 10;
	}
	EXPECT_TRUE(level);
	EXPECT_EQ(0, sum("/sys/module/holdfast/refcnt", "", 0));
}

TEST_HARNESS_MAIN
