// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Three tasks' scans, interleaved at random on the soft device, against a model that knows nothing
 * of pages: a scan copies the whole memory, and its commit stores each variable that it changed.
 * Writes and inputs come from outside meanwhile.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#include "holdfast/device.h"
#include "journal_model.h"
#include "lib/backend.h"

#define TASKS	  3
#define PAGES	  7
#define VARIABLES 40
#define LONG_NS	  (1ull << 50)

/* A bit for each task that holds the page. */
static const u32 task_masks[PAGES] = { 1, 7, 7, 7, 6, 4, 0 };

struct model {
	u64 seed;
	u32 page, size;
	struct hf_range variables[VARIABLES], retained[2];
	u8 *grain, *saved, *found[TASKS], *work[TASKS];
	bool scanning[TASKS];
	struct hf_dev *dev;
	struct hf_task_view *views[TASKS];
};

static u32 pick(struct model *m, u32 count)
{
	return random_next(&m->seed) % count;
}

static bool holds(const struct model *m, u32 task, u32 at)
{
	return task_masks[at / m->page] >> task & 1;
}

static bool is_shared(const struct model *m, u32 at)
{
	return task_masks[at / m->page] & (task_masks[at / m->page] - 1);
}

/* Variables crowd around the ends of pages, and cross those between pages of the same holders. */
static void declare(struct model *m)
{
	for (u32 i = 0, at = 0; i < VARIABLES; i++) {
		u32 edge = (1 + i / 7) * m->page, size = pick(m, 3) ? 1 + pick(m, 20) : 1;

		if (i % 7 == 0 && at < edge - 30)
			at = edge - 30;
		/* One is so long that it covers a page in which no other lies. */
		if (i == 7 && pick(m, 2))
			size = m->page + 40;
		if (at < edge && at + size > edge && task_masks[i / 7] != task_masks[i / 7 + 1])
			size = edge - at;
		m->variables[i] = (struct hf_range){ at, size };
		memset(m->grain + at, HF_GRAIN_CONTINUE, size);
		m->grain[at] = size == 1 && pick(m, 3) ? HF_GRAIN_BITS : HF_GRAIN_START;
		at += size;
	}
}

static void load(struct model *m)
{
	struct hf_task_config tasks[TASKS] = { 0 };
	struct hf_range held[TASKS] = { { 0, 4 * m->page },
					{ m->page, 4 * m->page },
					{ m->page, 5 * m->page } };
	struct hf_load args = { hf_pointer(m->saved),	 hf_pointer(m->grain),
				hf_pointer(m->retained), .tasks = hf_pointer(tasks),
				.size = m->size,	 .retained_count = 2,
				.task_count = TASKS };

	m->retained[0] = (struct hf_range){ m->page - 16, m->page + 24 };
	m->retained[1] = (struct hf_range){ 3 * m->page + 8, 3 * m->page - 16 };
	for (u32 task = 0; task < TASKS; task++)
		tasks[task] = (struct hf_task_config){ .ranges = hf_pointer(&held[task]),
						       .range_count = 1,
						       .program_ns = LONG_NS,
						       .commit_ns = LONG_NS };
	assert_int_equal(hf_dev_load(m->dev, &args), 0);
	for (u32 task = 0; task < TASKS; task++)
		assert_int_equal(hf_view_open(m->dev, &args, task, 0, &m->views[task]), 0);
	assert_int_equal(hf_dev_start(m->dev, LONG_NS), 0);
}

static void check_view(struct model *m, u32 task)
{
	for (u32 at = 0; at < m->size; at += m->page)
		if (holds(m, task, at))
			assert_false(memcmp(hf_view_memory(m->views[task]) + at, m->work[task] + at,
					    m->page));
}

/* Few values, so that writing back what was there, or what another task wrote, is common. */
static void assign(struct model *m, u32 task)
{
	const struct hf_range *variable = &m->variables[pick(m, VARIABLES)];
	u32 at = variable->offset + (pick(m, 2) ? pick(m, variable->size) : variable->size - 1);

	if (!holds(m, task, at))
		return;
	m->work[task][at] = pick(m, 4);
	hf_view_memory(m->views[task])[at] = m->work[task][at];
}

static void commit(struct model *m, u32 task)
{
	const u8 *work = m->work[task], *found = m->found[task];

	assert_int_equal(hf_view_commit(m->views[task], 0, HF_COMMIT_END, NULL), 0);
	for (u32 i = 0; i < VARIABLES; i++) {
		u32 at = m->variables[i].offset, size = m->variables[i].size;
		u8 bits = work[at] ^ found[at];

		if (!is_shared(m, at)) {
			/* No grain is read for these, so each byte is a variable. */
			for (; size; size--, at++)
				if (work[at] != found[at])
					m->saved[at] = work[at];
		} else if (m->grain[at] == HF_GRAIN_BITS) {
			m->saved[at] = (m->saved[at] & ~bits) | (work[at] & bits);
		} else if (memcmp(work + at, found + at, size)) {
			memcpy(m->saved + at, work + at, size);
		}
	}
	m->scanning[task] = false;
}

static void write_from_outside(struct model *m, u32 flags)
{
	const struct hf_range *first = &m->variables[pick(m, VARIABLES - 1)];
	const struct hf_range ranges[] = { { first[0].offset, 1 }, { first[1].offset, 1 } };
	const u8 data[] = { pick(m, 4), pick(m, 4) };
	struct hf_access args = { .flags = flags };
	bool busy = false;

	for (u32 task = 0; !flags && task < TASKS; task++)
		for (int i = 0; i < 2; i++)
			busy |= m->scanning[task] && holds(m, task, ranges[i].offset);
	assert_int_equal(hf_dev_access(m->dev, HF_IOC_WRITE, ranges, 2, data, &args),
			 busy ? -EBUSY : 0);
	for (int i = 0; !busy && i < 2; i++)
		m->saved[ranges[i].offset] = data[i];
}

static void step(struct model *m, bool quiet, bool inputs)
{
	u32 task = pick(m, TASKS), choice = pick(m, 12);

	if (!choice) {
		write_from_outside(m, inputs && pick(m, 2) ? HF_WRITE_INPUT : 0);
	} else if (!m->scanning[task]) {
		assert_int_equal(hf_view_begin(m->views[task], 0, 0), 0);
		memcpy(m->found[task], m->saved, m->size);
		memcpy(m->work[task], m->saved, m->size);
		m->scanning[task] = true;
	} else if (choice == 1) {
		m->scanning[task] = pick(m, 2);
		assert_int_equal(
			hf_view_rollback(m->views[task], m->scanning[task] ? HF_ROLLBACK_RETRY : 0),
			0);
		memcpy(m->work[task], m->found[task], m->size);
	} else if (choice < (quiet ? 10 : 4)) {
		commit(m, task);
	} else {
		for (u32 count = quiet ? 1 : 6; count--;)
			assign(m, task);
	}
	if (m->scanning[task])
		check_view(m, task);
}

static void check_retained(struct model *m, const struct hf_soft_options *options)
{
	struct hf_recovered recovered;
	const u8 *image;

	assert_int_equal(hf_dev_open_soft(options, &m->dev), 0);
	assert_int_equal(hf_dev_recover(m->dev, &recovered), 0);
	image = recovered.image;
	assert_int_equal(recovered.image_size, m->retained[0].size + m->retained[1].size);
	for (int i = 0; i < 2; image += m->retained[i++].size)
		assert_memory_equal(image, m->saved + m->retained[i].offset, m->retained[i].size);
	hf_recovered_free(&recovered);
	hf_dev_close(m->dev);
}

/* The copy is made from the saved image, and would stand in for a journal that is wrong. */
static void drop_copy(const char *folder)
{
	int directory = open(folder, O_DIRECTORY);

	assert_int_equal(unlinkat(directory, "retained.copy", 0), 0);
	close(directory);
}

static void run(u64 seed)
{
	struct model m = { .seed = seed, .page = getpagesize(), .size = PAGES * getpagesize() };
	const struct hf_soft_options options = { getenv("TMPDIR"), .size = 4 * m.size };
	const struct hf_range all = { 0, m.size };
	u8 *block = calloc(3 + 2 * TASKS, m.size), *read = block;

	m.grain = block + m.size;
	m.saved = m.grain + m.size;
	for (u32 task = 0; task < TASKS; task++) {
		m.found[task] = m.saved + (1 + 2 * task) * m.size;
		m.work[task] = m.found[task] + m.size;
	}
	declare(&m);
	assert_int_equal(hf_dev_open_soft(&options, &m.dev), 0);
	load(&m);
	/* Pages are protected again while idle. Inputs add snapshots, so they come later. */
	for (int i = 0; i < 3000; i++) {
		step(&m, i / 500 % 2, i >= 1000);
		assert_int_equal(hf_dev_read(m.dev, &all, 1, read), 0);
		if (memcmp(read, m.saved, m.size))
			fail_msg("seed %llu: the saved image is wrong after step %d", seed, i);
	}
	for (u32 task = 0; task < TASKS; task++)
		hf_view_close(m.views[task]);
	hf_dev_close(m.dev);
	drop_copy(getenv("TMPDIR"));
	check_retained(&m, &options);
	free(block);
}

static void interleaved_scans_match_the_model(void **state __attribute__((unused)))
{
	for (u64 seed = 1; seed <= 12; seed++)
		run(seed);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(interleaved_scans_match_the_model) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
