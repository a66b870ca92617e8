// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Turns a report record into JSON and text, naming what each share of the time went to. */
#include "trace/report.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/macros.h"
#include "base/text/json.h"

/* Sets the member @key, unless @text is empty. */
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

static void explain_location(const struct hf_location *location, json_t *object,
			     struct hf_text *words)
{
	put_text(object, "instance", location->instance);
	put_text(object, "pou", location->pou);
	put_text(object, "file", location->file);
	hf_text_printf(words, "%s", *location->instance ? location->instance : "(no sample)");
	if (!location->line)
		return;
	put_number(object, "line", location->line);
	hf_text_printf(words, ", loop in %s at %s:%llu", location->pou, location->file,
		       location->line);
}

static const char *softirq_name(uint64_t number)
{
	static const char *const names[] = { "HI",	 "TIMER",   "NET_TX", "NET_RX",	 "BLOCK",
					     "IRQ_POLL", "TASKLET", "SCHED",  "HRTIMER", "RCU" };

	return number < HF_COUNT(names) ? names[number] : "unknown";
}

/*
 * The next three functions describe an account in @share and @words, and return the value of the
 * share's member "in".
 */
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

static const char *explain_interrupt(enum hf_category category, uint64_t number, const char *name,
				     json_t *share, struct hf_text *words)
{
	if (category == HF_TIME_SOFTIRQ) {
		put_text(share, "name", softirq_name(number));
		hf_text_printf(words, "softirq %s", softirq_name(number));
		return "softirq";
	}
	put_text(share, "name", name);
	if (category == HF_TIME_IRQ_THREAD) {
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
		[HF_TIME_COMMIT] = { "commit", "commit and outputs" },
		[HF_TIME_RUNTIME] = { "runtime", "the task's own way to its scan" },
		[HF_TIME_FAULT] = { "page-faults", "page faults" },
		[HF_TIME_BLOCKED] = { "blocked", "blocked" },
		[HF_TIME_OTHER] = { "other", "smaller shares, too many to keep apart" },
	};
	uint64_t number = HF_KEY_NUMBER(account->key);
	enum hf_category category = HF_KEY_CATEGORY(account->key);
	char name[HF_TRACE_COMM_SIZE + 1] = "";
	struct hf_location location;

	memcpy(name, &account->label, HF_TRACE_COMM_SIZE);
	switch (category) {
	case HF_TIME_PROGRAM:
		location = hf_session_location(session, run, number);
		hf_text_printf(words, "program ");
		explain_location(&location, share, words);
		return "program";
	case HF_TIME_THREAD:
		return explain_thread(number, name, account->key & HF_KEY_LATE, share, words);
	case HF_TIME_IRQ_THREAD:
	case HF_TIME_IRQ:
	case HF_TIME_SOFTIRQ:
		return explain_interrupt(category, number, name, share, words);
	default:
		category = MIN(category, HF_TIME_OTHER);
		hf_text_printf(words, "%s", plain[category].words);
		return plain[category].in;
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
	if (record->charging && rest > 0) {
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

static void explain_kind(const struct hf_report_record *record, json_t *report,
			 struct hf_text *words)
{
	bool t1 = record->kind == HF_REPORT_T1;
	bool long_scan = record->kind == HF_REPORT_LONG_SCAN;
	const char *plural = record->periods == 1 ? "" : "s";

	if (t1 || record->kind == HF_REPORT_T2) {
		put_text(report, "kind", "overrun");
		put_text(report, "limit", t1 ? "T1" : "T2");
		hf_text_printf(words, "overran %s", t1 ? "T1" : "T2");
		return;
	}
	if (record->kind == HF_REPORT_STARVED) {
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
		explain_kind(record, report, &words);
		put_words(report, &words);
		return report;
	}

	put_text(report, "task", record->task.name);
	put_number(report, "thread", record->task.thread);
	put_number(report, "scan", record->scan);
	hf_text_printf(&words, "task %s: scan %llu ", record->task.name, record->scan);
	explain_kind(record, report, &words);
	if (record->location) {
		struct hf_location location =
			hf_session_location(session, record->task.run, record->location);

		hf_text_printf(&words, " in ");
		explain_location(&location, report, &words);
	}
	put_words(report, &words);
	put_number(report, "start_ns", record->start);
	put_number(report, "elapsed_ns", record->end - record->start);
	json_object_set_new(report, "shares", shares_json(session, record));
	return report;
}

/*
 * Prints the member "text" with control characters escaped. Any process can put them in its name,
 * and a terminal would act on them.
 */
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
