/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The three steps that give a changed program its layout: the controller reports a map, the tool
 * places the new program's instances in it, and the controller checks that placement.
 * docs/reference/online-change.md gives the members of both. The caller drops the JSON that it is
 * given.
 */
#ifndef HF_APP_CHANGE_PLACEMENT_H
#define HF_APP_CHANGE_PLACEMENT_H

#include "app/layout/layout.h"

/* NULL for lack of memory. */
json_t *hf_map_make(const struct hf_tables *tables, const struct hf_layout *layout);

/* -ENOSPC, with the sizes, if an instance fits nowhere; -EINVAL if @map is no map. */
int hf_placement_make(const json_t *map, const struct hf_tables *tables, json_t **placement,
		      struct hf_error *error);

/*
 * Makes @layout, for @tables, from the running program's. -ESTALE if @placement was made from
 * another map, and -EINVAL for whatever else is wrong with it. A failure leaves nothing to free.
 */
int hf_placement_accept(struct hf_layout *layout, const struct hf_tables *tables,
			const json_t *placement, const struct hf_tables *old_tables,
			const struct hf_layout *old_layout, struct hf_error *error);

/*
 * All three steps at once. For an undo, @previous is the layout that @tables had just before
 * @old_layout: its places are still to be had, so an undo never lacks room. Otherwise it is NULL.
 */
int hf_layout_follow(struct hf_layout *layout, const struct hf_tables *tables,
		     const struct hf_layout *previous, const struct hf_tables *old_tables,
		     const struct hf_layout *old_layout, struct hf_error *error);

#endif
