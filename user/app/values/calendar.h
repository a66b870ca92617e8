/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* DATE, TOD and DT as text. Private to user/app/. */
#ifndef HF_APP_VALUES_CALENDAR_H
#define HF_APP_VALUES_CALENDAR_H

#include "app/types/type.h"

void hf_calendar_print(enum hf_kind kind, int64_t ns, struct hf_text *out);

/* @text is what follows the #. */
int hf_calendar_parse(enum hf_kind kind, const char *text, int64_t *ns, struct hf_error *error);

#endif
