// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The device's codes in words. */
#include "runtime/explain.h"
#include "util/macros.h"

const char *hf_explain_cause(uint32_t cause)
{
	static const char *const texts[] = {
		[HF_CAUSE_RUNNING] = "a power cut or a crash, with no warning",
		[HF_CAUSE_COMMAND] = "a stop command",
		[HF_CAUSE_RESET] = "a reset or a load",
		[HF_CAUSE_TERMINATE] = "a signal to terminate",
		[HF_CAUSE_REBOOT] = "a system reboot or halt",
		[HF_CAUSE_POWER_FAIL] = "a power failure",
		[HF_CAUSE_POWER_RETURN] = "a power dip",
		[HF_CAUSE_OVERRUN] = "a scan that overran its watchdog",
		[HF_CAUSE_COMMIT_OVERRUN] = "a commit that overran its watchdog",
		[HF_CAUSE_TRAP] = "a trap in the program",
		[HF_CAUSE_SILENCE] = "the daemon showing no sign of life",
		[HF_CAUSE_OWNER_GONE] = "the daemon's death",
		[HF_CAUSE_STORAGE] = "a failure to store retained data",
		[HF_CAUSE_UNBOUND] = "the driver being unbound",
	};

	return cause < HF_COUNT(texts) && texts[cause] ? texts[cause] : "an unknown cause";
}

const char *hf_explain_damage(enum hf_retained_state state)
{
	switch (state) {
	case HF_RETAINED_UNKNOWN:
		return "its memory is not blank and has no intact label (it is damaged, or was never formatted)";
	case HF_RETAINED_NEWER:
		return "a newer release wrote it";
	case HF_RETAINED_TRUNCATED:
		return "its memory is smaller than when it was formatted";
	case HF_RETAINED_BAD_MARKS:
		return "both copies of its commit mark are damaged";
	case HF_RETAINED_BAD_DESCRIPTION:
		return "the names of its variables are damaged";
	default:
		return "its values are damaged";
	}
}
