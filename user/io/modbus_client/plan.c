// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Builds the Modbus client's links, devices, groups and blocks from the settings, checks the
 * sections against each other, and frees it all again.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/realtime.h"
#include "base/text/suggest.h"
#include "io/modbus_client/client.h"

#define append(list, item)                   \
	do {                                 \
		typeof(item) *end = (list);  \
		while (*end)                 \
			end = &(*end)->next; \
		*end = (item);               \
	} while (0)

/* Devices share a link if they have the same TCP address or the same serial port. */
static bool share_link(const struct hf_mbc_device_settings *a,
		       const struct hf_mbc_device_settings *b)
{
	char one[HF_ENDPOINT_SIZE], other[HF_ENDPOINT_SIZE];
	struct stat first, second;

	if (!a->serial != !b->serial)
		return false;
	if (!a->serial)
		return !strcasecmp(hf_endpoint_format(&a->address, one),
				   hf_endpoint_format(&b->address, other));
	if (!stat(a->serial, &first) && !stat(b->serial, &second))
		return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
	return !strcmp(a->serial, b->serial);
}

/* Finds the link for a device with these @settings, and adds one if there is none yet. */
static int find_link(struct hf_io *io, struct hf_mbc_link **links,
		     const struct hf_mbc_device_settings *settings, struct hf_mbc_link **found,
		     struct hf_error *error)
{
	int count = 0;

	for (; *links && !share_link((*links)->settings, settings); count++)
		links = &(*links)->next;
	if (count == HF_MBC_LINKS_MAX)
		return hf_fail(error, -E2BIG,
			       "there can be at most %d connections and serial buses",
			       HF_MBC_LINKS_MAX);
	if (!*links) {
		*links = malloc(sizeof(**links));
		if (!*links)
			return hf_fail_memory(error);
		**links = (struct hf_mbc_link){ .io = io, .settings = settings, .fd = -1 };
		hf_mutex_init_pi(&(*links)->lock);
	}
	*found = *links;
	return 0;
}

static int check_conflicts(const struct hf_mbc_device *device, struct hf_error *error)
{
	const struct hf_mbc_device_settings *own = &device->settings;

	for (struct hf_mbc_device *other = device->link->devices; other != device;
	     other = other->next) {
		if (other->settings.unit == own->unit)
			return hf_fail(error, -EINVAL, "unit: [%s] is unit %d there already",
				       other->stanza->title, (int)own->unit);
		if (memcmp(&other->settings.line, &own->line, sizeof(own->line)) != 0)
			return hf_fail(
				error, -EINVAL,
				"[%s] is on the same bus, so 'baud', 'parity', 'stop-bits' and 'rs485' must be as they are there",
				other->stanza->title);
	}
	return 0;
}

static int add_device(struct hf_io *io, struct hf_mbc_link **links, const struct hf_stanza *stanza,
		      struct hf_error *error)
{
	struct hf_mbc_device *device = calloc(1, sizeof(*device));
	int err;

	if (!device)
		return hf_fail_memory(error);
	device->stanza = stanza;
	device->settings = *(const struct hf_mbc_device_settings *)stanza->values;
	err = hf_mbc_complete_device(&device->settings, error) ?:
		      find_link(io, links, &device->settings, &device->link, error);
	if (err) {
		free(device);
		return err;
	}
	append(&device->link->devices, device);
	err = check_conflicts(device, error);
	if (!err && device->settings.health.type)
		err = hf_io_claim(io, device->settings.health.offset, 1, stanza->title, error);
	return err;
}

static struct hf_mbc_device *find_device(struct hf_mbc_link *links, const char *name,
					 struct hf_error *error)
{
	struct hf_suggestion nearest = { .wanted = name, .length = name ? strlen(name) : 0 };

	if (!name) {
		hf_error_set(error, "'device' is missing");
		return NULL;
	}
	hf_mbc_for_each(link, links) {
		hf_mbc_for_each(device, link->devices) {
			if (!strcasecmp(device->stanza->name, name))
				return device;
			hf_suggestion_offer(&nearest, device->stanza->name);
		}
	}
	if (nearest.best)
		hf_error_set(error, "device: there is no [device.%s]; the nearest is [device.%s]",
			     name, nearest.best);
	else
		hf_error_set(error, "device: there is no [device.%s]", name);
	return NULL;
}

static int64_t end_of(const struct hf_mbc_poll_settings *poll)
{
	return poll->start + poll->count * hf_mbc_width(poll);
}

static int plan_outputs(struct hf_mbc_device *device, struct hf_mbc_group *group,
			struct hf_error *error)
{
	const struct hf_mbc_poll_settings *own = &group->settings;

	for (struct hf_mbc_group *other = device->groups; other != group; other = other->next)
		if (other->output && other->settings.table == own->table &&
		    other->settings.start < end_of(own) && own->start < end_of(&other->settings))
			return hf_fail(error, -EINVAL, "[%s] writes %s %d of that device too",
				       other->stanza->title, group->size == 1 ? "coil" : "register",
				       (int)MAX(own->start, other->settings.start));

	device->link->has_outputs = true;
	group->safe = calloc(own->count, (size_t)2 * group->size + 3 * sizeof(bool));
	if (!group->safe)
		return hf_fail_memory(error);
	group->sent = group->safe + own->count * group->size;
	group->hold = (bool *)(group->sent + own->count * group->size);
	group->pending = group->hold + own->count;
	group->rejected = group->pending + own->count;
	return hf_mbc_parse_safe(own, group->safe, group->hold, error);
}

static int split_into_blocks(struct hf_mbc_device *device, struct hf_mbc_group *group,
			     struct hf_error *error)
{
	uint32_t count = group->settings.count, limit = device->settings.max_registers;

	if (group->size == 1)
		limit = group->output ? MODBUS_MAX_WRITE_BITS : MODBUS_MAX_READ_BITS;
	else if (group->output)
		limit = MIN(limit, MODBUS_MAX_WRITE_REGISTERS);
	limit /= hf_mbc_width(&group->settings);

	for (uint32_t first = 0; first < count; first += limit) {
		struct hf_mbc_block *block = malloc(sizeof(*block));

		if (!block)
			return hf_fail_memory(error);
		*block = (struct hf_mbc_block){ .device = device,
						.group = group,
						.first = first,
						.count = MIN(limit, count - first) };
		append(&device->link->blocks, block);
	}
	return 0;
}

static int add_group(struct hf_mbc_link *links, const struct hf_stanza *stanza,
		     struct hf_error *error)
{
	const struct hf_mbc_poll_settings *settings = stanza->values;
	struct hf_mbc_device *device = find_device(links, settings->device, error);
	struct hf_mbc_group *group;
	int err;

	if (!device)
		return -EINVAL;
	group = calloc(1, sizeof(*group));
	if (!group)
		return hf_fail_memory(error);
	append(&device->groups, group);
	group->stanza = stanza;
	group->settings = *settings;
	err = hf_mbc_complete_poll(&group->settings, &device->settings, error);
	if (err)
		return err;
	group->output = hf_mbc_is_output(&settings->at);
	group->size = settings->at.type->size;
	if (group->output)
		err = plan_outputs(device, group, error);
	if (!err)
		err = hf_io_claim(device->link->io, settings->at.offset,
				  settings->count * group->size, stanza->title, error);
	return err ? err : split_into_blocks(device, group, error);
}

static void add_range(struct hf_mbc_device *device, uint32_t offset, uint32_t size)
{
	size_t i = device->range_count++;

	for (; i && device->ranges[i - 1].offset > offset; i--)
		device->ranges[i] = device->ranges[i - 1];
	device->ranges[i] = (struct hf_range){ offset, size };
	device->inputs_size += size;
}

/* Puts the device's inputs and its health flag in one buffer, by ascending address. */
static int lay_out_inputs(struct hf_mbc_device *device, struct hf_error *error)
{
	const struct hf_address *health = &device->settings.health;
	size_t count = 1;

	if (!device->groups)
		return hf_fail(error, -EINVAL, "no [poll.NAME] section has 'device = %s'",
			       device->stanza->name);
	hf_mbc_for_each(group, device->groups)
		count++;
	device->ranges = calloc(count, sizeof(*device->ranges));
	if (!device->ranges)
		return hf_fail_memory(error);
	if (health->type)
		add_range(device, health->offset, 1);
	hf_mbc_for_each(group, device->groups)
		if (!group->output)
			add_range(device, group->settings.at.offset,
				  group->settings.count * group->size);

	device->inputs = calloc(1, device->inputs_size + 1);
	if (!device->inputs)
		return hf_fail_memory(error);
	if (health->type)
		device->health = device->inputs + hf_io_place(device->ranges, health->offset);
	hf_mbc_for_each(group, device->groups)
		if (!group->output)
			group->inputs = device->inputs +
					hf_io_place(device->ranges, group->settings.at.offset);
	return 0;
}

int hf_mbc_plan(const struct hf_driver_context *context, struct hf_mbc_link **links,
		struct hf_error *error)
{
	const struct hf_settings *settings = context->settings;
	int err;

	hf_for_each_stanza(stanza, settings->stanzas, &hf_mbc_sections[HF_MBC_DEVICE_SECTION]) {
		err = add_device(context->io, links, stanza, error);
		if (err)
			return hf_settings_blame(settings, stanza, err, error);
	}
	hf_for_each_stanza(stanza, settings->stanzas, &hf_mbc_sections[HF_MBC_POLL_SECTION]) {
		err = add_group(*links, stanza, error);
		if (err)
			return hf_settings_blame(settings, stanza, err, error);
	}
	hf_mbc_for_each(link, *links) {
		hf_mbc_for_each(device, link->devices) {
			err = lay_out_inputs(device, error);
			if (err)
				return hf_settings_blame(settings, device->stanza, err, error);
		}
	}
	return 0;
}

static void free_device(struct hf_mbc_device *device)
{
	for (struct hf_mbc_group *group = device->groups, *next; group; group = next) {
		next = group->next;
		free(group->safe);
		free(group);
	}
	free(device->ranges);
	free(device->inputs);
	free(device);
}

void hf_mbc_plan_free(struct hf_mbc_link *links)
{
	for (struct hf_mbc_link *link = links; link; link = links) {
		links = link->next;
		for (struct hf_mbc_block *block = link->blocks; block; block = link->blocks) {
			link->blocks = block->next;
			free(block);
		}
		for (struct hf_mbc_device *device = link->devices; device; device = link->devices) {
			link->devices = device->next;
			free_device(device);
		}
		pthread_mutex_destroy(&link->lock);
		free(link);
	}
}
