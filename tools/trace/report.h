/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Converts records to the JSON of docs/reference/tracing.md, from which the printed text and the
 * timeline are made as well. The tracer has one thread.
 */
#ifndef HF_TRACE_REPORT_H
#define HF_TRACE_REPORT_H

#include <jansson.h>

#include "trace/session.h"

#define HF_TRACE_VERSION 1

/* The caller releases the results, which are NULL if memory ran out. */
json_t *hf_report_json(const struct hf_session *session, const struct hf_report_record *record);
json_t *hf_share_json(const struct hf_session *session, uint64_t run,
		      const struct hf_account *account);

/* Prints a result of hf_report_json() as text. The caller keeps its reference. */
void hf_report_print(const json_t *report);

#endif
