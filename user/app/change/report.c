// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The report of an online change: its entries for roots and tasks, and all of it as lines of text.
 */
#include <inttypes.h>
#include <string.h>

#include "app/change/switch.h"
#include "app/layout/map.h"
#include "base/duration.h"
#include "base/macros.h"
#include "base/text/json.h"

/*
 * The report's lists, in the order of printing. A line is the entry's name followed by @parts,
 * which alternate between literal text and the key of a member.
 */
static const struct section {
	const char *list;
	const char *parts[8];
} sections[] = {
	{ "stays", { ": at ", "offset", " in ", "area" } },
	{ "moves", { ": from ", "from", " to ", "offset", " in ", "area" } },
	{ "new", { ": ", "type", ", ", "size", " bytes at ", "offset", " in ", "area" } },
	{ "initialised", { NULL } },
	{ "widened", { ": ", "from", " to ", "to" } },
	{ "narrowed", { ": ", "from", " to ", "to", ", kept if the value fits" } },
	{ "constants", { ": a new value" } },
	{ "lost", { ": ", "why" } },
	{ "tasks", { ": ", "change", ", ", "how" } },
};

int hf_report_add(json_t *report, const char *list, json_t *entry)
{
	return json_array_append_new(json_object_get(report, list), entry) ? -ENOMEM : 0;
}

static int report_root(json_t *report, const struct hf_plan_side *from,
		       const struct hf_plan_side *to, uint32_t index)
{
	const struct hf_root *root = &to->tables->roots[index];
	const struct hf_root *old = hf_tables_root(from->tables, root->name, strlen(root->name));
	uint32_t offset = to->layout->at[index];
	uint32_t before = old ? from->layout->at[old - from->tables->roots] : offset;
	struct hf_text area = { NULL };
	json_t *entry;

	hf_area_describe(to->tables, to->layout, hf_layout_area_at(to->layout, offset), &area);
	entry = json_pack("{ss so sI sI so so*}", "name", root->name, "type",
			  hf_type_json(root->type), "offset", (json_int_t)offset, "size",
			  (json_int_t)hf_root_footprint(root), "area", hf_json_take_text(&area),
			  "from", before == offset ? NULL : json_integer(before));
	return hf_report_add(report, !old ? "new" : before == offset ? "stays" : "moves", entry);
}

static const struct hf_task_info *find_task(const struct hf_tables *tables, const char *name)
{
	for (uint32_t i = 0; i < tables->task_count; i++)
		if (!strcasecmp(tables->tasks[i].name, name))
			return &tables->tasks[i];
	return NULL;
}

static void describe_task(const struct hf_tables *tables, const struct hf_task_info *task,
			  struct hf_text *out)
{
	char interval[HF_DURATION_SIZE];

	if (task->single)
		hf_text_printf(out, "on %s, ", task->single);
	if (task->interval)
		hf_text_printf(out, "every %s, ", hf_duration_format(task->interval, interval));
	hf_text_printf(out, "priority %" PRIu32 ", running", task->priority);
	for (uint32_t i = 0; i < task->program_count; i++)
		hf_text_printf(out, " %s", tables->roots[task->programs[i]].name);
	if (!task->program_count)
		hf_text_printf(out, " nothing");
}

static int report_task(json_t *report, const struct hf_tables *from, const struct hf_tables *to,
		       const char *name)
{
	const struct hf_task_info *old = find_task(from, name), *new = find_task(to, name);
	struct hf_text before = { NULL }, after = { NULL };
	const char *change = !old ? "added" : !new ? "removed" : "changed";
	int ret = 0;

	if (old)
		describe_task(from, old, &before);
	if (new)
		describe_task(to, new, &after);
	if (strcasecmp(hf_text_get(&before), hf_text_get(&after)) != 0) {
		if (old)
			hf_text_printf(&after, "%swas %s", new ? "; " : "", hf_text_get(&before));
		ret = hf_report_add(report, "tasks",
				    json_pack("{ss ss ss}", "name", name, "change", change, "how",
					      hf_text_get(&after)));
	}
	if (before.failed || after.failed)
		ret = -ENOMEM;
	hf_text_free(&before);
	hf_text_free(&after);
	return ret;
}

json_t *hf_report_start(const struct hf_plan_side *from, const struct hf_plan_side *to)
{
	json_t *report = json_object();
	int ret = 0;

	for (size_t i = 0; !ret && i < HF_COUNT(sections); i++)
		ret = json_object_set_new(report, sections[i].list, json_array());
	for (uint32_t i = 0; !ret && i < to->tables->root_count; i++)
		if (*to->tables->roots[i].name != '%')
			ret = report_root(report, from, to, i);
	for (uint32_t i = 0; !ret && i < to->tables->task_count; i++)
		ret = report_task(report, from->tables, to->tables, to->tables->tasks[i].name);
	for (uint32_t i = 0; !ret && i < from->tables->task_count; i++)
		if (!find_task(to->tables, from->tables->tasks[i].name))
			ret = report_task(report, from->tables, to->tables,
					  from->tables->tasks[i].name);
	if (!ret)
		return report;
	json_decref(report);
	return NULL;
}

static void print_member(const json_t *entry, const char *key, struct hf_text *out)
{
	const json_t *value = json_object_get(entry, key);

	if (json_is_string(value))
		hf_text_printf(out, "%s", json_string_value(value));
	else
		hf_text_printf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
}

static int add_line(const struct section *section, const json_t *entry, struct hf_lines *lines)
{
	const char *word = !strcmp(section->list, "tasks")     ? "task" :
			   !strcmp(section->list, "constants") ? "constant" :
								 section->list;
	struct hf_text line = { NULL };
	int ret;

	print_member(entry, "name", &line);
	for (size_t i = 0; i < HF_COUNT(section->parts) && section->parts[i]; i++) {
		if (i % 2)
			print_member(entry, section->parts[i], &line);
		else
			hf_text_printf(&line, "%s", section->parts[i]);
	}
	ret = line.failed ? -ENOMEM : hf_lines_add(lines, "%s %s", word, hf_text_get(&line));
	hf_text_free(&line);
	return ret;
}

int hf_plan_report_lines(const json_t *report, bool all, struct hf_lines *lines)
{
	int ret = 0;

	for (size_t i = all ? 0 : 1; i < HF_COUNT(sections); i++) {
		const json_t *list = json_object_get(report, sections[i].list);

		for (size_t j = 0; !ret && j < json_array_size(list); j++)
			ret = add_line(&sections[i], json_array_get(list, j), lines);
	}
	return ret;
}
