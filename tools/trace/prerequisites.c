// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Lists everything that tracing lacks before it starts, because a failed bpf() call explains little
 * and stops at the first problem.
 */
#include "trace/prerequisites.h"

#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/socket/channel.h"
#include "base/socket/state.h"

#define KERNEL_BTF "/sys/kernel/btf/vmlinux"
#define MODULE	   "/sys/module/holdfast"

#define TIMEOUT_S  1
#define STATUS_MAX (16 << 20)

static bool is_capable(unsigned int capability)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];

	return !syscall(SYS_capget, &header, sets) &&
	       sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}

static void check_privileges(struct hf_lines *missing)
{
	bool bpf = is_capable(CAP_BPF), perfmon = is_capable(CAP_PERFMON);

	if (!is_capable(CAP_SYS_ADMIN) && !(bpf && perfmon))
		hf_lines_add(missing, "privileges are missing: run as root, or with %s%s%s",
			     bpf ? "" : "CAP_BPF", bpf || perfmon ? "" : " and ",
			     perfmon ? "" : "CAP_PERFMON");
}

/*
 * A controller that is absent or does not answer is no obstacle, since that may be what the user
 * wants to trace.
 */
static bool is_on_soft_device(const char *directory)
{
	struct hf_channel channel = { .fd = hf_state_connect(directory, TIMEOUT_S, NULL),
				      .line_limit = STATUS_MAX };
	json_t *reply = hf_channel_query_status(&channel);
	const char *device;
	bool soft = !json_unpack(reply, "{s{ss}}", "status", "device", &device) &&
		    !strcmp(device, "soft");

	json_decref(reply);
	return soft;
}

void hf_trace_find_missing(const char *state, struct hf_lines *missing)
{
	char *directory;

	check_privileges(missing);
	if (access(KERNEL_BTF, F_OK))
		hf_lines_add(missing, "the kernel's BTF is missing: there is no " KERNEL_BTF
				      ", which CONFIG_DEBUG_INFO_BTF provides");
	if (access(MODULE, F_OK))
		hf_lines_add(missing,
			     "the holdfast module is not loaded, and the tracepoints are in it");
	if (hf_state_find(state, &directory, NULL))
		return;
	if (is_on_soft_device(directory))
		hf_lines_add(
			missing,
			"the controller in %s runs on the soft device, which has no tracepoints",
			directory);
	free(directory);
}
