/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The stored copy of the settings, from which a controller starts when it is given none. Without a
 * store there is no copy. Only the main thread calls these functions.
 */
#ifndef HF_STORAGE_SETTINGS_H
#define HF_STORAGE_SETTINGS_H

#include "config/settings.h"
#include "storage/storage.h"

/* Applies the stored copy to @settings, which hold the defaults and still do after a failure. */
int hf_settings_restore(struct hf_storage *storage, struct hf_settings *settings,
			struct hf_error *error);

/* Makes @settings the stored copy. If they are the defaults, it removes the copy. */
int hf_settings_store(struct hf_storage *storage, const struct hf_settings *settings,
		      struct hf_error *error);

#endif
