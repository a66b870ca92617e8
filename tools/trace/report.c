// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Puts names to a ledger's accounts, and words to a report. */
#include "trace/report.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/macros.h"
#include "base/socket/channel.h"

/* Empty text is left out. */
static void put_text(json_t *object, const char *key, const char *text)
{
	if (*text)
		json_object_set_new(object, key, hf_json_text(text));
}

static void put_number(json_t *object, const char *key, uint64_t number)
{
	json_object_set_new(object, key, json_integer((json_int_t)number));
}

static void put_words(json_t *object, struct hf_text *words)
{
	put_text(object, "text", hf_text_get(words));
	hf_text_free(words);
}

static void explain_place(const struct hf_place *place, json_t *object, struct hf_text *words)
{
	put_text(object, "instance", place->instance);
	put_text(object, "pou", place->pou);
	put_text(object, "file", place->file);
	hf_text_printf(words, "%s", *place->instance ? place->instance : "(no sample)");
	if (!place->line)
		return;
	put_number(object, "line", place->line);
	hf_text_printf(words, ", loop in %s at %s:%llu", place->pou, place->file, place->line);
}

static const char *softirq_name(uint64_t number)
{
	static const char *const names[] = { "HI",	 "TIMER",   "NET_TX", "NET_RX",	 "BLOCK",
					     "IRQ_POLL", "TASKLET", "SCHED",  "HRTIMER", "RCU" };

	return number < HF_COUNT(names) ? names[number] : "unknown";
}

/* Each of these explain_*() returns the share's "in". */
static const char *explain_thread(uint64_t id, const char *name, bool late, json_t *share,
				  struct hf_text *words)
{
	if (!id) {
		hf_text_printf(words, late ? "the CPU was idle" :
					     "kept off an idle CPU, as by real-time throttling");
		return "idle";
	}
	put_text(share, "name", name);
	put_number(share, "thread", id);
	hf_text_printf(words, "%s %s (thread %llu)", late ? "the CPU was with" : "preempted by",
		       name, (unsigned long long)id);
	return "preempted";
}

static const char *explain_interrupt(enum hf_use use, uint64_t number, const char *name,
				     json_t *share, struct hf_text *words)
{
	if (use == HF_USE_SOFTIRQ) {
		put_text(share, "name", softirq_name(number));
		hf_text_printf(words, "softirq %s", softirq_name(number));
		return "softirq";
	}
	put_text(share, "name", name);
	if (use == HF_USE_IRQ_THREAD) {
		put_number(share, "irq", strtoul(name + strlen("irq/"), NULL, 10));
		put_number(share, "thread", number);
		hf_text_printf(words, "threaded interrupt %s", name);
	} else if (number & HF_IRQ_VECTOR) {
		hf_text_printf(words, "interrupt %s", name);
	} else {
		put_number(share, "irq", number);
		hf_text_printf(words, "interrupt %llu (%s)", (unsigned long long)number, name);
	}
	return "interrupt";
}

static const char *explain_account(const struct hf_session *session, uint64_t run,
				   const struct hf_account *account, json_t *share,
				   struct hf_text *words)
{
	static const struct {
		const char *in, *words;
	} plain[] = {
		[HF_USE_COMMIT] = { "commit", "commit and outputs" },
		[HF_USE_RUNTIME] = { "runtime", "the task's own way to its scan" },
		[HF_USE_FAULT] = { "page-faults", "page faults" },
		[HF_USE_BLOCKED] = { "blocked", "blocked" },
		[HF_USE_OTHER] = { "other", "smaller shares, too many to keep apart" },
	};
	uint64_t number = HF_KEY_NUMBER(account->key);
	enum hf_use use = HF_KEY_USE(account->key);
	char name[HF_TRACE_COMM_SIZE + 1] = "";
	struct hf_place place;

	memcpy(name, &account->label, HF_TRACE_COMM_SIZE);
	switch (use) {
	case HF_USE_PROGRAM:
		place = hf_session_place(session, run, number);
		hf_text_printf(words, "program ");
		explain_place(&place, share, words);
		return "program";
	case HF_USE_THREAD:
		return explain_thread(number, name, account->key & HF_KEY_LATE, share, words);
	case HF_USE_IRQ_THREAD:
	case HF_USE_IRQ:
	case HF_USE_SOFTIRQ:
		return explain_interrupt(use, number, name, share, words);
	default:
		use = MIN(use, HF_USE_OTHER);
		hf_text_printf(words, "%s", plain[use].words);
		return plain[use].in;
	}
}

json_t *hf_share_json(const struct hf_session *session, uint64_t run,
		      const struct hf_account *account)
{
	bool late = account->key & HF_KEY_LATE;
	json_t *share =
		json_pack("{sI ss sb}", "ns", (json_int_t)account->ns, "in", "", "late", late);
	struct hf_text words = { NULL };

	if (late)
		hf_text_printf(&words, "woken late: ");
	put_text(share, "in", explain_account(session, run, account, share, &words));
	put_words(share, &words);
	return share;
}

static int largest_first(const void *a, const void *b)
{
	uint64_t first = ((const struct hf_account *)a)->ns;
	uint64_t second = ((const struct hf_account *)b)->ns;

	return (first < second) - (first > second);
}

static size_t merge(struct hf_account *accounts, size_t count, const struct hf_account *account)
{
	for (size_t i = 0; i < count; i++) {
		if (accounts[i].key == account->key) {
			accounts[i].ns += account->ns;
			return count;
		}
	}
	accounts[count] = *account;
	return count + (account->ns > 0);
}

static json_t *shares_json(const struct hf_session *session, const struct hf_report_record *record)
{
	struct hf_account accounts[HF_TRACE_ACCOUNTS + 1];
	json_int_t rest = (json_int_t)(record->end - record->start - record->open.ns);
	struct hf_account open = record->open;
	json_t *shares = json_array();
	size_t count = 0;

	for (size_t i = 0; i < MIN(record->count, HF_TRACE_ACCOUNTS); i++) {
		count = merge(accounts, count, &record->accounts[i]);
		rest -= (json_int_t)record->accounts[i].ns;
	}
	if (record->entering && rest > 0) {
		open.ns += (uint64_t)rest;
		rest = 0;
	}
	count = merge(accounts, count, &open);
	qsort(accounts, count, sizeof(*accounts), largest_first);
	for (size_t i = 0; i < count; i++)
		json_array_append_new(shares,
				      hf_share_json(session, record->task.run, &accounts[i]));
	if (rest)
		json_array_append_new(shares,
				      json_pack("{sI ss sb ss}", "ns", rest, "in", "unknown",
						"late", false, "text", "not accounted for"));
	return shares;
}

static void explain_incident(const struct hf_report_record *record, json_t *report,
			     struct hf_text *words)
{
	bool t1 = record->incident == HF_INCIDENT_T1;
	bool long_scan = record->incident == HF_INCIDENT_LONG_SCAN;
	const char *plural = record->periods == 1 ? "" : "s";

	if (t1 || record->incident == HF_INCIDENT_T2) {
		put_text(report, "kind", "overrun");
		put_text(report, "limit", t1 ? "T1" : "T2");
		hf_text_printf(words, "overran %s", t1 ? "T1" : "T2");
		return;
	}
	if (record->incident == HF_INCIDENT_STARVED) {
		put_text(report, "kind", "starved");
		hf_text_printf(words, "has not been able to start");
		if (record->periods)
			hf_text_printf(words, " for %llu period%s", record->periods, plural);
	} else {
		put_text(report, "kind", "missed");
		put_text(report, "cause", long_scan ? "long-scan" : "late-start");
		hf_text_printf(words, "%s late, and %llu period%s missed",
			       long_scan ? "ended" : "started", record->periods,
			       *plural ? "s were" : " was");
	}
	put_number(report, "periods", record->periods);
}

json_t *hf_report_json(const struct hf_session *session, const struct hf_report_record *record)
{
	json_t *report = json_pack("{si}", "version", HF_TRACE_VERSION);
	struct hf_text words = { NULL };
	char date[HF_DATE_SIZE];

	put_text(report, "time", hf_date_format(hf_date() - hf_now() + (int64_t)record->end, date));
	put_number(report, "task_index", record->task.index);
	if (!record->task.thread) {
		hf_text_printf(&words, "task number %u: a scan that began before the trace ",
			       record->task.index);
		explain_incident(record, report, &words);
		put_words(report, &words);
		return report;
	}

	put_text(report, "task", record->task.name);
	put_number(report, "thread", record->task.thread);
	put_number(report, "scan", record->scan);
	hf_text_printf(&words, "task %s: scan %llu ", record->task.name, record->scan);
	explain_incident(record, report, &words);
	if (record->place) {
		struct hf_place place = hf_session_place(session, record->task.run, record->place);

		hf_text_printf(&words, " in ");
		explain_place(&place, report, &words);
	}
	put_words(report, &words);
	put_number(report, "start_ns", record->start);
	put_number(report, "elapsed_ns", record->end - record->start);
	json_object_set_new(report, "shares", shares_json(session, record));
	return report;
}

/* Any process can put anything in its name, and a terminal would obey it. */
static void print_words(const json_t *object)
{
	const char *text = json_string_value(json_object_get(object, "text"));

	for (const unsigned char *at = (const unsigned char *)text; at && *at; at++) {
		bool c1_control = at[0] == 0xc2 && at[1] < 0xa0;

		if (c1_control || *at < ' ' || *at == 0x7f)
			printf("$%02X", c1_control ? *++at : *at);
		else
			putchar(*at);
	}
	putchar('\n');
}

void hf_report_print(const json_t *report)
{
	double elapsed = json_number_value(json_object_get(report, "elapsed_ns"));
	json_t *share;
	size_t i;

	printf("%s  ", json_string_value(json_object_get(report, "time")));
	print_words(report);
	json_array_foreach(json_object_get(report, "shares"), i, share) {
		double ns = json_number_value(json_object_get(share, "ns"));

		printf("%12.3f ms %5.1f%%  ", ns / HF_NS_PER_MS, 100 * ns / MAX(elapsed, 1));
		print_words(share);
	}
	if (i)
		printf("%12.3f ms in all\n", elapsed / HF_NS_PER_MS);
}
