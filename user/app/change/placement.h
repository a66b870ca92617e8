/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Placement gives the new program of an online change its layout, in three steps:
 *
 *   1. The controller reports a map of its areas, with hf_map_make().
 *   2. The tool places the new program's instances in that map, with hf_placement_make().
 *   3. The controller checks the placement, with hf_placement_accept().
 *
 * docs/reference/online-change.md gives the JSON of both. Any thread may call these, but not during
 * a scan. The caller releases the JSON and frees the layout that it gets.
 */
#ifndef HF_APP_CHANGE_PLACEMENT_H
#define HF_APP_CHANGE_PLACEMENT_H

#include "app/layout/map.h"

/* Returns -ENOSPC if an instance fits nowhere, and -EINVAL if @map is malformed. */
int hf_placement_make(const json_t *map, const struct hf_tables *tables, json_t **placement,
		      struct hf_error *error);

/*
 * Checks @placement against the running program, and makes @layout for the new @tables from it.
 * Returns -ESTALE if it was made from an outdated map, and -EINVAL for any other fault. A failure
 * leaves nothing to free.
 */
int hf_placement_accept(struct hf_layout *layout, const struct hf_tables *tables,
			const json_t *placement, const struct hf_tables *old_tables,
			const struct hf_layout *old_layout, struct hf_error *error);

/*
 * Performs all three steps. For an undo, @previous is the layout that @tables had just before
 * @old_layout, and otherwise it is NULL. Its offsets are used if the placement finds no space, so
 * an undo never fails for lack of it.
 */
int hf_layout_for_change(struct hf_layout *layout, const struct hf_tables *tables,
			 const struct hf_layout *previous, const struct hf_tables *old_tables,
			 const struct hf_layout *old_layout, struct hf_error *error);

#endif
