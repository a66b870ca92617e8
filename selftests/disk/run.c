// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Drives the store at random, as its thread would, and tells the model what must be durable. */
#include <stdlib.h>

#include "run.h"

#define STEPS 120

const char *const activity_names[ACTIVITIES] = {
	"format",
	"format over a store",
	"put",
	"two puts",
	"evicting put",
	"interrupted put",
	"remove",
	"new program",
	"checkpoint",
	"next lane",
	"reused lane",
	"power-fail save",
	"replacing save",
	"recovery",
	"scan after an error",
};

struct put {
	struct hf_transfer transfer;
	s64 date; /* 0 if none is in progress */
};

struct run {
	u64 seed;
	struct tally *tally;
	enum activity activity;
	struct model model;
	struct drive *drive;
	u32 error_odds;
	u32 names;
	u32 largest; /* the size of the largest object */
	struct mount mount;
	bool mounted;
	struct put puts[HF_REGIONS];
	struct operation *sending; /* the operation to which the next write belongs */
	struct hf_shadow shadow;
	s64 program;
	u64 image[MAX_WORDS];
	u32 lanes_begun;
	bool has_reserve; /* the last checkpoint has left room for the save */
};

static u32 roll(struct run *run, u32 limit)
{
	return random_below(&run->seed, limit);
}

static void begin(struct run *run, enum activity activity)
{
	run->activity = activity;
	run->model.doing = activity_names[activity];
}

static void try_cut(struct run *run, struct drive *drive, void (*in_recovery)(struct drive *drive))
{
	struct drive *left = drive_cut(drive, random_next(&run->seed));
	struct mount mount = { 0 };

	left->after_write = in_recovery;
	left->context = run;
	model_check(&run->model, &mount, mount_open(&mount, left), false);
	mount_close(&mount);
	drive_free(left);
	run->tally->cuts[drive == run->drive ? run->activity : RECOVERY]++;
	run->tally->total++;
}

static void cut_recovery(struct drive *drive)
{
	try_cut(drive->context, drive, NULL);
}

static void cut(struct drive *drive)
{
	struct run *run = drive->context;
	struct operation *operation = run->sending;

	if (operation) {
		operation->unit_blocks[operation->units] = drive->last_block;
		operation->unit_sums[operation->units++] = drive->disk.buffer[0];
		run->sending = NULL;
	}
	/* The labels are written seldom, and have to be torn together to show anything. */
	for (u32 left = drive->last_block < HF_LABEL_BLOCKS ? 8 : 1; left; left--)
		try_cut(run, drive, roll(run, 4) ? NULL : cut_recovery);
}

/* Checks the live store against the model, with no errors injected meanwhile. */
static void observe(struct run *run, int state, bool objects_only)
{
	bool dead = run->drive->dead;

	run->drive->error_odds = 0;
	run->drive->dead = false;
	if (objects_only)
		model_check_objects(&run->model, &run->mount, true);
	else
		model_check(&run->model, &run->mount, state, true);
	run->drive->error_odds = run->error_odds;
	run->drive->dead = dead;
}

static void opened(struct run *run, int state)
{
	run->mounted = state >= 0;
	run->program = 0;
	run->has_reserve = false;
	memset(run->puts, 0, sizeof(run->puts));
	if (run->mounted)
		observe(run, state, false);
}

static void restart(struct run *run)
{
	struct drive *old = run->drive;

	if (roll(run, 2)) {
		run->drive = drive_cut(old, random_next(&run->seed));
		run->drive->after_write = cut;
		run->drive->context = run;
		run->drive->error_odds = run->error_odds;
		run->tally->errors += old->errors;
		drive_free(old);
	} else {
		old->dead = false;
		run->tally->warm_restarts++;
	}
	begin(run, RECOVERY);
	opened(run, mount_open(&run->mount, run->drive));
}

static void format(struct run *run)
{
	begin(run, run->model.format ? REFORMAT : FORMAT);
	run->model.formatting = ++environment.date;
	run->lanes_begun = 0;
	if (!roll(run, 2))
		run->drive->lifetime = 1 + roll(run, 2);
	opened(run, mount_format(&run->mount, run->drive));
	expect(&run->model, !run->mounted || run->model.format == environment.date);
}

static void end_put(struct run *run, struct put *put, int ret)
{
	if (ret == HF_MORE)
		return;
	expect(&run->model, !ret || run->drive->errors);
	if (!ret)
		model_set_only(&run->model, run->model.operations[put->date].name, put->date);
	put->date = 0;
	cut(run->drive);
}

static void step_put(struct run *run, struct put *put)
{
	struct operation *operation = &run->model.operations[put->date];
	int ret;

	begin(run, run->puts[0].date && run->puts[1].date ? TWO_PUTS : PUT);
	run->sending = operation->units * PAYLOAD < operation->size ? operation : NULL;
	ret = hf_transfer_step(&run->mount.objects, &put->transfer);
	run->sending = NULL;
	end_put(run, put, ret);
}

/* Whether a request may begin now, by the rules of the queues. */
static bool may_begin(struct run *run, u32 name)
{
	for (const struct put *put = run->puts; put < run->puts + HF_REGIONS; put++)
		if (put->date &&
		    (run->mount.objects.stale || run->model.operations[put->date].name == name))
			return false;
	if (run->mount.objects.stale) {
		begin(run, RESCAN);
		if (hf_objects_scan(&run->mount.objects))
			return false;
		observe(run, HF_STORE_READY, true);
	}
	run->model.listed_partial = 0;
	return true;
}

/* A new name must leave a slot over, and the old version keeps its units meanwhile. */
static bool has_room(struct run *run, const struct operation *wanted)
{
	const union hf_store_label *label = &run->mount.volume.label;
	u32 units = (wanted->size + PAYLOAD - 1) / PAYLOAD, slots = 2;

	for (const struct operation *operation = run->model.operations; operation < wanted;
	     operation++) {
		if (operation->possible && operation->name < NAMES &&
		    operation->region == wanted->region) {
			units += (operation->size + PAYLOAD - 1) / PAYLOAD;
			slots += operation->name != wanted->name;
		}
	}
	run->tally->full_regions += units > label->units[wanted->region];
	run->tally->full_tables += slots > label->slots[wanted->region];
	return units <= label->units[wanted->region] && slots <= label->slots[wanted->region];
}

static void begin_put(struct run *run, enum hf_region region)
{
	u32 name = roll(run, run->names), size = roll(run, run->largest);
	struct put *put = &run->puts[region];
	struct hf_region_info room;
	struct operation *operation;
	int ret;

	if (!may_begin(run, name))
		return;
	if (!roll(run, 6))
		size -= size % PAYLOAD;
	hf_objects_room(&run->mount.objects, region, &room);
	begin(run, room.free_slots ? PUT : EVICTING_PUT);
	operation = &run->model.operations[++environment.date];
	*operation = (struct operation){ .name = name, .size = size, .region = region };
	operation->possible = has_room(run, operation);
	ret = hf_put_begin(&run->mount.objects, &put->transfer, region, model_name(name),
			   model_data(environment.date), size);
	expect(&run->model, operation->possible == (ret != -ENOSPC));
	if (operation->possible) {
		put->date = environment.date;
		end_put(run, put, ret);
	}
}

static void work_on_puts(struct run *run)
{
	enum hf_region region = !roll(run, 3);

	if (!run->puts[region].date)
		begin_put(run, region);
	for (u32 left = roll(run, 12); left; left--) {
		struct put *put = &run->puts[roll(run, HF_REGIONS)];

		if (put->date)
			step_put(run, put);
	}
}

static void remove_object(struct run *run)
{
	u32 name = roll(run, run->names);
	bool absent;
	int err;

	if (!may_begin(run, name))
		return;
	begin(run, REMOVE);
	absent = run->model.may_lack[name];
	run->model.may_lack[name] = true;
	err = hf_objects_remove(&run->mount.objects, model_name(name));
	expect(&run->model, err == -ENOENT ? absent : !err || run->drive->errors);
	if (!err) {
		model_set_only(&run->model, name, 0);
		cut(run->drive);
	}
}

/* Changes the retained data at random. Returns whether that is the largest possible change. */
static bool change(struct run *run)
{
	u32 words = run->shadow.retained.image_words, pattern = roll(run, 5);
	u32 stride = pattern < 2 ? pattern + 1 : 1 + roll(run, 900);

	for (u32 i = pattern < 2 ? 0 : roll(run, 70); i < words; i += stride) {
		run->image[i] = random_next(&run->seed);
		hf_shadow_set(&run->shadow, i, run->image[i]);
	}
	return pattern < 2;
}

/* Makes a checkpoint, but drops it after @steps. Returns the result of its last step. */
static int checkpoint(struct run *run, enum hf_checkpoint_kind kind, u32 steps)
{
	struct hf_retained *retained = &run->shadow.retained;
	struct hf_run_record record = { .date = ++environment.date };
	struct operation *operation = &run->model.operations[environment.date];
	struct hf_checkpoint saving;
	int ret = HF_MORE;

	*operation = (struct operation){ .name = NAMES, .possible = true, .program = run->program };
	operation->size = retained->description_size;
	operation->words = retained->image_words;
	operation->image = malloc(sizeof(run->image));
	assert_non_null(operation->image);
	memcpy(operation->image, run->image, sizeof(run->image));
	retained->clock = -environment.date;

	hf_checkpoint_begin(&run->mount.lanes, &saving, &run->shadow, &record, kind);
	expect(&run->model,
	       kind != HF_CHECKPOINT_URGENT || !run->has_reserve || saving.header.index);
	run->lanes_begun += !saving.header.index;
	if (!saving.header.index && kind == HF_CHECKPOINT_ROUTINE)
		begin(run,
		      run->lanes_begun > run->mount.volume.label.lanes ? WRAPPED_LANE : NEXT_LANE);
	while (ret == HF_MORE && steps--)
		ret = hf_checkpoint_step(&run->mount.lanes, &saving);
	if (ret == HF_MORE) {
		operation->possible = false;
		return ret;
	}
	expect(&run->model, !ret || run->drive->errors);
	run->has_reserve = !ret && kind != HF_CHECKPOINT_URGENT;
	if (!ret)
		model_set_only(&run->model, NAMES, environment.date);
	cut(run->drive);
	return ret;
}

static void load_program(struct run *run)
{
	struct hf_retained *retained = &run->shadow.retained;
	u32 words = roll(run, 2) ? MAX_WORDS : roll(run, MAX_WORDS);
	u32 description = roll(run, 2) ? roll(run, words + 1) : (u32)hf_min(words, 3);

	hf_shadow_free(&run->shadow);
	retained->description_size = description ? description * HF_WORD - roll(run, HF_WORD) : 0;
	retained->image_words = words - description;
	assert_int_equal(hf_shadow_alloc(&run->shadow), 0);
	run->program = environment.date;
	memcpy(retained->description, model_data(run->program), retained->description_size);
	memset(run->image, 0, sizeof(run->image));
	change(run);
	begin(run, NEW_PROGRAM);
	if (checkpoint(run, HF_CHECKPOINT_FULL, ~0u))
		run->program = 0;
}

static s64 interrupt(struct run *run, struct put *put)
{
	struct operation *operation = &run->model.operations[put->date];
	s64 date = put->date;
	int ret;

	begin(run, INTERRUPTION);
	operation->length = operation->units * PAYLOAD;
	operation->has_length = operation->length < operation->size;
	ret = hf_transfer_interrupt(&run->mount.objects, &put->transfer);
	if (!operation->has_length || run->mount.objects.stale) {
		end_put(run, put, ret);
		return 0;
	}
	expect(&run->model, ret == -ECANCELED);
	operation->possible = false;
	put->date = 0;
	return date;
}

static void fail_power(struct run *run)
{
	bool dropped = false;
	s64 partial = 0;

	if (run->program && roll(run, 2)) {
		change(run);
		begin(run, ROUTINE);
		dropped = checkpoint(run, HF_CHECKPOINT_ROUTINE, 1) == HF_MORE;
	}
	if (run->puts[HF_REGION_ORDINARY].date)
		partial = interrupt(run, &run->puts[HF_REGION_ORDINARY]);
	while (run->puts[HF_REGION_PRIORITY].date)
		step_put(run, &run->puts[HF_REGION_PRIORITY]);
	if (!run->program)
		return;
	run->tally->largest_saves += change(run) && run->has_reserve;
	begin(run, dropped ? REPLACING_SAVE : SAVE);
	if (!checkpoint(run, HF_CHECKPOINT_URGENT, ~0u)) {
		run->model.listed_partial = partial;
		cut(run->drive);
	}
}

static void step(struct run *run)
{
	u32 choice = roll(run, 100);

	if (!roll(run, 25))
		run->drive->lifetime = 1 + roll(run, 6);
	if (!run->mounted || run->drive->dead || choice < 3) {
		restart(run);
		if (run->mounted && !run->drive->dead && !run->lanes_begun && !roll(run, 3))
			format(run);
	} else if (!run->model.format || (choice == 3 && roll(run, 2))) {
		format(run);
	} else if (choice < 56) {
		work_on_puts(run);
	} else if (choice < 60 && run->puts[HF_REGION_ORDINARY].date) {
		interrupt(run, &run->puts[HF_REGION_ORDINARY]);
	} else if (choice < 68) {
		remove_object(run);
	} else if (choice < 80) {
		fail_power(run);
	} else if (!run->program || choice < 82) {
		load_program(run);
	} else {
		change(run);
		begin(run, ROUTINE);
		checkpoint(run, HF_CHECKPOINT_ROUTINE, ~0u);
	}
}

void run_lifetime(u64 seed, struct tally *tally)
{
	static const u32 largest[] = { 600, PAYLOAD * 3 / 2, 3 * PAYLOAD, 9 * PAYLOAD };
	struct run *run = calloc(1, sizeof(*run));

	assert_non_null(run);
	environment = (struct environment){ .seed = ~seed };
	run->seed = seed;
	run->model.seed = seed;
	run->tally = tally;
	run->names = roll(run, 3) ? NAMES : 3;
	run->largest = largest[roll(run, 4)];
	run->error_odds = roll(run, 3) ? 0 : 20 + roll(run, 100);
	run->drive = drive_new(HF_STORE_MIN_BLOCKS, seed);
	run->drive->after_write = cut;
	run->drive->context = run;
	model_clear(&run->model, 0);
	for (u32 i = 0; i < STEPS; i++)
		step(run);

	tally->errors += run->drive->errors;
	model_clear(&run->model, 0);
	hf_shadow_free(&run->shadow);
	mount_close(&run->mount);
	drive_free(run->drive);
	free(run);
}
