// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The command doctor, which runs the checks and prints their findings. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/socket/state.h"
#include "cli/cli.h"
#include "cli/doctor/findings.h"

void hf_doctor_report(struct hf_doctor *doctor, enum hf_level level, const char *remedy,
		      const char *format, ...)
{
	static const char *const levels[] = { "ok", "warning", "problem" };
	struct hf_error line;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line.text, sizeof(line.text), format, arguments);
	va_end(arguments);
	doctor->has_problem |= level == HF_LEVEL_PROBLEM;
	json_array_append_new(doctor->findings, json_pack("{ss ss so ss*}", "topic", doctor->topic,
							  "level", levels[level], "text",
							  hf_json_text(line.text), "mend", remedy));
}

static void print_findings(const json_t *findings)
{
	json_t *finding;
	size_t i;

	json_array_foreach(findings, i, finding) {
		const char *level, *topic, *text, *remedy = NULL;

		if (json_unpack(finding, "{ss ss ss s?s}", "level", &level, "topic", &topic, "text",
				&text, "mend", &remedy))
			continue;
		printf("%-9s%-12s%s\n", level, topic, text);
		if (remedy)
			printf("%21sTo mend: %s.\n", "", remedy);
	}
}

int hf_command_doctor(const struct hf_arguments *arguments, struct hf_error *error)
{
	struct hf_exchange exchange = { .command = "status" };
	struct hf_doctor doctor = { .findings = json_array() };
	struct hf_error why;
	char *state = NULL;
	int ret = hf_state_find(hf_option(arguments, HF_OPTION_STATE), &state, error);
	int ask_failed = ret ? ret : hf_cli_exchange(arguments, json_object(), &exchange, &why);

	if (!ret) {
		doctor.state = state;
		doctor.status = json_object_get(exchange.reply, "status");
		hf_doctor_kernel(&doctor);
		hf_doctor_realtime(&doctor);
		hf_doctor_device(&doctor);
		doctor.topic = "controller";
		if (doctor.status)
			hf_doctor_controller(&doctor);
		else
			hf_doctor_report(
				&doctor, HF_LEVEL_WARNING,
				"start it, as with 'systemctl start holdfast', and ask again",
				"it was not checked: %s",
				ask_failed ? why.text : "it gave no status");
		(hf_option(arguments, HF_OPTION_JSON) ? hf_cli_print_json :
							print_findings)(doctor.findings);
	}
	hf_exchange_free(&exchange);
	json_decref(doctor.findings);
	free(state);
	return ret ? ret : -doctor.has_problem;
}
