/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Records become the JSON of docs/reference/tracing.md, from which the text and the timeline are
 * made too.
 */
#ifndef HF_TRACE_REPORT_H
#define HF_TRACE_REPORT_H

#include <jansson.h>

#include "trace/session.h"

#define HF_TRACE_VERSION 1

/* The caller drops the results, which are NULL if memory runs out. */
json_t *hf_report_json(const struct hf_session *session, const struct hf_report_record *record);
json_t *hf_share_json(const struct hf_session *session, uint64_t run,
		      const struct hf_account *account);

/* Takes the result of hf_report_json(). */
void hf_report_print(const json_t *report);

#endif
