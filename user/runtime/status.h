/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Makes the JSON that `holdfast status` shows. Only the main thread calls this. */
#ifndef HF_RUNTIME_STATUS_H
#define HF_RUNTIME_STATUS_H

#include "runtime/standby/pairing.h"

/* @pairing may be NULL. Returns a new object, or NULL if the device is lost. */
json_t *hf_status_json(struct hf_controller *controller, const struct hf_pairing *pairing,
		       struct hf_error *error);

#endif
