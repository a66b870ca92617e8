// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The map, the tool's placement, and the controller's check of it. */
#include <stdio.h>
#include <stdlib.h>

#include "app/change/placement.h"
#include "sample.h"

/* With two tasks, whose areas are smaller than 64 KiB. */
#define GLOBALS	  458752
#define FAST	  524288
#define SLOW	  589824
#define EXTENSION 655360

/* Each area has 100 bytes to spare, which become 104. */
static const struct hf_spare spare = { .minimum = 100, .extension = 1000 };

/* "g:8 fast= a:16 slow= b:8" has a global of 8 bytes, and two tasks with an instance each. */
static struct sample *open_plant(const char *text)
{
	struct hf_text types = { NULL }, roots = { NULL }, tasks = { NULL }, all = { NULL };
	int count = 0, task = -1;
	struct sample *sample;

	for (; *text; text += strcspn(text, " "), text += strspn(text, " ")) {
		int length = (int)strcspn(text, ":=");
		long size = strtol(text + length + 1, NULL, 10);

		if (text[length] == '=') {
			hf_text_printf(&tasks, "%s{'name':'%.*s'}", ++task ? "," : "", length,
				       text);
			continue;
		}
		hf_text_printf(&types, ",{'kind':'array','size':%ld,'element':0,'dims':[[1,%ld]]}",
			       size, size);
		hf_text_printf(&roots, "%s{'name':'%.*s','kind':'%s','type':%d,'task':%d}",
			       count ? "," : "", length, text, task < 0 ? "global" : "program",
			       5 + count, task);
		count++;
	}
	hf_text_printf(&all, "{" SAMPLE_TYPES("%s") ",'roots':[%s],'tasks':[%s]}",
		       hf_text_get(&types), hf_text_get(&roots), hf_text_get(&tasks));
	sample = sample_open(hf_text_get(&all));
	hf_layout_free(&sample->layout);
	hf_text_free(&types);
	hf_text_free(&roots);
	hf_text_free(&tasks);
	hf_text_free(&all);
	return sample;
}

static struct sample *load(const char *text)
{
	struct sample *sample = open_plant(text);

	assert_int_equal(hf_layout_make(&sample->layout, sample->tables, &spare, NULL), 0);
	return sample;
}

static void expect_offsets(const struct sample *sample, const uint32_t *at)
{
	assert_memory_equal(sample->layout.at, at, sample->tables->root_count * sizeof(*at));
}

#define change(sample, text, ...) change_to(sample, text, (uint32_t[]){ __VA_ARGS__ })

static void change_to(struct sample **sample, const char *text, const uint32_t *at)
{
	struct sample *old = *sample, *new = open_plant(text);
	struct hf_error error;

	if (hf_layout_for_change(&new->layout, new->tables, NULL, old->tables, &old->layout,
				 &error))
		fail_msg("%s", error.text);
	expect_offsets(new, at);
	assert_int_equal(new->layout.size, old->layout.size);
	assert_int_not_equal(new->layout.version, old->layout.version);
	sample_close(old);
	*sample = new;
}

static void expect_no_space(const struct sample *old, const char *text, const char *message)
{
	struct sample *new = open_plant(text);
	struct hf_error error;

	assert_int_equal(hf_layout_for_change(&new->layout, new->tables, NULL, old->tables,
					      &old->layout, &error),
			 -ENOSPC);
	assert_holds(error.text, message);
	sample_close(new);
}

static json_t *parse(const char *text)
{
	char *copy = strdup(text);
	json_t *json;

	for (char *quote = strchr(copy, '\''); quote; quote = strchr(quote, '\''))
		*quote = '"';
	json = json_loads(copy, 0, NULL);
	assert_non_null(json);
	free(copy);
	return json;
}

static void the_map_shows_instances_and_merged_holes(void **state __attribute__((unused)))
{
	struct sample *plant = load("fast= a:8 b:8 c:5 d:8 slow=");
	json_t *map,
		*expected = parse(
			"{'kind':'task','task':'fast','offset':524288,'size':136,'used':16,'instances':["
			"{'name':'a','type':'ARRAY[1..8] OF BOOL','offset':524288,'size':8,'task':'fast'},"
			"{'name':'d','type':'ARRAY[1..8] OF BOOL','offset':524312,'size':8,'task':'fast'}],"
			"'free':[{'offset':524296,'size':16},{'offset':524320,'size':104}]}");

	change(&plant, "fast= a:8 c:5 d:8 slow=", FAST, FAST + 16, FAST + 24);
	change(&plant, "fast= d:8 a:8 slow=", FAST + 24, FAST);
	map = hf_map_make(plant->tables, &plant->layout);
	assert_true(json_equal(json_array_get(json_object_get(map, "areas"), 1), expected));
	change(&plant, "fast= d:8 a:8 e:16 slow=", FAST + 24, FAST, FAST + 8);
	json_decref(map);
	json_decref(expected);
	sample_close(plant);
}

static void new_instances_take_spare_space_then_the_extension(void **state __attribute__((unused)))
{
	struct sample *plant = load("g:8 fast= a:8 slow= b:8");

	change(&plant, "h:104 i:1 g:8 fast= c:104 a:8 slow= d:105 b:8", GLOBALS + 8, EXTENSION,
	       GLOBALS, FAST + 8, FAST, EXTENSION + 8, SLOW);
	expect_no_space(plant, "h:104 i:1 g:8 fast= c:104 a:8 slow= d:105 b:8 e:881",
			"there is no room for e: it needs 888 bytes, but the area of task slow has "
			"104 free and the extension area has 880 free");
	change(&plant, "fast= slow= d:105 e:880", EXTENSION + 8, EXTENSION + 120);
	change(&plant, "fast= slow= d:105", EXTENSION + 8);
	expect_no_space(
		plant, "fast= slow= d:105 third= f:888",
		"task third has no area and the extension area has 888 free (880 in one piece)");
	sample_close(plant);
}

static void an_instance_moves_only_if_it_must(void **state __attribute__((unused)))
{
	struct sample *plant = load("fast= a:16 b:16 slow=");

	/* The new instance comes first, but does not take the room that b grows into. */
	change(&plant, "fast= n:8 a:9 b:40 slow=", FAST + 56, FAST, FAST + 16);
	change(&plant, "fast= n:8 a:17 b:8 slow=", FAST + 56, FAST + 64, FAST + 16);
	/* What the same change frees is still in use. */
	change(&plant, "fast= a:17 b:48 slow=", FAST + 64, FAST + 88);
	change(&plant, "fast= a:17 b:200 slow=", FAST + 64, EXTENSION);
	change(&plant, "fast= slow= a:17 b:200", SLOW, EXTENSION);
	sample_close(plant);
}

static void areas_follow_tasks_by_name(void **state __attribute__((unused)))
{
	struct sample *plant = load("fast= a:8 slow= b:8");

	change(&plant, "SLOW= b:8 c:8 fast= a:8 extra= d:8", SLOW, SLOW + 8, FAST, EXTENSION);
	change(&plant, "slow= b:8 next= e:8", SLOW, FAST + 8);
	change(&plant, "first= f:8 renamed= b:8", FAST, SLOW);
	sample_close(plant);
}

static void an_undo_never_lacks_space(void **state __attribute__((unused)))
{
	/* First fit would put b where a was, and leave a nowhere to go. */
	const char *text = "fast= b:200 pin:192 a:600 slow=";
	struct sample *plant = load("fast= slow="), *changed, *undone;

	change(&plant, "fast= a:600 pin:192 slow=", EXTENSION, EXTENSION + 600);
	change(&plant, text, EXTENSION + 792, EXTENSION + 600, EXTENSION);
	changed = open_plant("fast= pin:192 slow=");
	assert_int_equal(hf_layout_for_change(&changed->layout, changed->tables, NULL,
					      plant->tables, &plant->layout, NULL),
			 0);
	expect_no_space(changed, text, "no room for a");
	undone = open_plant(text);
	assert_int_equal(hf_layout_for_change(&undone->layout, undone->tables, &plant->layout,
					      changed->tables, &changed->layout, NULL),
			 0);
	expect_offsets(undone, plant->layout.at);
	assert_true(undone->layout.version > changed->layout.version);
	sample_close(undone);
	sample_close(changed);
	sample_close(plant);
}

#define AT(name, offset) "{'name':'" #name "','offset':" #offset "}"
#define STAY		 AT(g, 458752) "," AT(a, 524288) ","

/* From g, a and gone, of 8 bytes each, to g, a, and the new n and m, of 16. */
static const struct {
	const char *instances;
	const char *message; /* NULL if it is accepted */
} placements[] = {
	{ STAY AT(n, 524304) "," AT(m, 656344), NULL },
	{ STAY AT(n, 524304) "," AT(m, 524312), "m at 524312 overlaps n at 524304" },
	{ STAY AT(n, 524304) "," AT(m, 524304), "at 524304 overlaps" },
	{ STAY AT(n, 524296) "," AT(m, 655360), "n at 524296 overlaps gone, which is in use" },
	{ STAY AT(n, 524308) "," AT(m, 655360), "n at 524308 is misaligned" },
	{ STAY AT(n, 524400) "," AT(m, 655360), "n at 524400 is out of range" },
	{ STAY AT(n, 524304) "," AT(m, 656352), "m at 656352 is out of range" },
	{ STAY AT(n, 65536) "," AT(m, 655360), "n at 65536 is out of range" },
	{ STAY AT(n, 0) "," AT(m, 655360), "n at 0 is out of range" },
	{ STAY AT(n, -8) "," AT(m, 655360), "n at -8 is out of range" },
	{ STAY AT(n, 4295491600) "," AT(m, 655360), "n at 4295491600 is out of range" },
	{ STAY AT(n, 589824) "," AT(m, 655360), "n at 589824 is in the area of task slow" },
	{ STAY AT(n, 458760) "," AT(m, 655360), "n at 458760 is in the globals' area" },
	{ STAY AT(n, 524304), "it is incomplete: m has no place" },
	{ STAY AT(n, 524304) "," AT(N, 655360), "N is placed twice" },
	{ STAY AT(gone, 524296), "the application has no instance 'gone' to place" },
	{ AT(g, 458752) "," AT(a, 655360), "a has not grown, so it must stay at 524288" },
	{ STAY AT(n, 'here'), "'offset' is not a whole number" },
	{ STAY "7", "'name' is not a name" },
};

static int offer(const struct sample *old, int format, int64_t version, const char *instances,
		 struct hf_error *error)
{
	struct sample *new = open_plant("g:8 fast= a:8 n:16 m:16 slow=");
	json_t *placement;
	char text[400];
	int ret;

	snprintf(text, sizeof(text), "{'format':%d,'version':%lld,'instances':[%s]}", format,
		 (long long)version, instances);
	placement = parse(text);
	ret = hf_placement_accept(&new->layout, new->tables, placement, old->tables, &old->layout,
				  error);
	if (!ret)
		expect_offsets(new, (uint32_t[]){ GLOBALS, FAST, 524304, 656344 });
	json_decref(placement);
	sample_close(new);
	return ret;
}

static void a_bad_placement_is_refused_with_the_reason(void **state __attribute__((unused)))
{
	struct sample *plant = load("g:8 fast= a:8 gone:8 slow=");
	struct sample *reloaded = load("g:8 fast= a:8 gone:8 slow=");
	int64_t version = plant->layout.version;
	struct hf_error error;

	for (size_t i = 0; i < HF_COUNT(placements); i++) {
		assert_int_equal(offer(plant, 1, version, placements[i].instances, &error),
				 placements[i].message ? -EINVAL : 0);
		if (placements[i].message)
			assert_holds(error.text, placements[i].message);
	}
	assert_int_equal(offer(plant, 2, version, placements[0].instances, &error), -EINVAL);
	assert_holds(error.text, "'format' is 2");
	assert_int_equal(offer(reloaded, 1, version, placements[0].instances, &error), -ESTALE);
	change(&plant, "g:8 fast= a:8 gone:8 slow=", GLOBALS, FAST, FAST + 8);
	assert_int_equal(offer(plant, 1, version, placements[0].instances, &error), -ESTALE);
	assert_holds(error.text, "the placement is refused: it is stale");
	sample_close(reloaded);
	sample_close(plant);
}

static void a_bad_map_is_refused(void **state __attribute__((unused)))
{
	static const char *const maps[] = {
		"[]",
		"{'format':2,'version':1}",
		"{'format':1,'version':1,'areas':[]}",
		"{'format':1,'version':1,'areas':[{'offset':458752,'size':8},"
		"{'offset':524288,'size':8,'free':[{'offset':524288,'size':16}]}]}",
	};
	struct sample *plant = load("fast= a:8");
	struct hf_error error;

	for (size_t i = 0; i < HF_COUNT(maps); i++) {
		json_t *map = parse(maps[i]), *placement;

		assert_int_equal(hf_placement_make(map, plant->tables, &placement, &error),
				 -EINVAL);
		assert_holds(error.text, "cannot read the map");
		json_decref(map);
	}
	sample_close(plant);
}

static void spare_space_is_what_was_asked_for(void **state __attribute__((unused)))
{
	struct sample *plant = open_plant("fast= a:80000");
	struct hf_layout *layout = &plant->layout;

	assert_int_equal(
		hf_layout_make(layout, plant->tables, &(struct hf_spare){ 401, 0, 0 }, NULL),
		-EINVAL);
	assert_int_equal(
		hf_layout_make(layout, plant->tables, &(struct hf_spare){ 10, 0, 0 }, NULL), 0);
	expect_no_space(plant, "g:1 fast= a:80000", "the globals' area has 0 free");
	expect_no_space(plant, "fast= a:88001", "the area of task fast has 8000 free");
	change(&plant, "fast= a:88000", GLOBALS);
	sample_close(plant);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_map_shows_instances_and_merged_holes),
		cmocka_unit_test(new_instances_take_spare_space_then_the_extension),
		cmocka_unit_test(an_instance_moves_only_if_it_must),
		cmocka_unit_test(areas_follow_tasks_by_name),
		cmocka_unit_test(an_undo_never_lacks_space),
		cmocka_unit_test(a_bad_placement_is_refused_with_the_reason),
		cmocka_unit_test(a_bad_map_is_refused),
		cmocka_unit_test(spare_space_is_what_was_asked_for),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
