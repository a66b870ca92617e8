// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The backend of libholdfast that uses the module: its character device, and its netlink events. */
#include <errno.h>
#include <fcntl.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/backend.h"

struct kernel_dev {
	struct hf_dev dev;
	int fd;
	struct nl_sock *socket;
	struct hf_dev_event *event; /* where the next event is to be put; NULL once one has been */
};

static struct kernel_dev *kernel_of(struct hf_dev *dev)
{
	return (struct kernel_dev *)dev;
}

static int kernel_call(struct hf_dev *dev, unsigned int command, void *argument)
{
	return ioctl(kernel_of(dev)->fd, command, argument) ? -errno : 0;
}

static long kernel_read(struct hf_dev *dev, void *to, size_t size)
{
	ssize_t done = read(kernel_of(dev)->fd, to, size);

	return done < 0 ? -errno : done;
}

static long kernel_write(struct hf_dev *dev, const void *from, size_t size)
{
	ssize_t done = write(kernel_of(dev)->fd, from, size);

	return done < 0 ? -errno : done;
}

static int kernel_map(struct hf_dev *dev, uint32_t task, void *address, size_t size)
{
	void *mapped = mmap(address, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
			    kernel_of(dev)->fd, (off_t)HF_VIEW_OFFSET(task));

	return mapped == MAP_FAILED ? -errno : 0;
}

static int parse_event(struct nl_msg *message, void *context)
{
	static const int needed[] = { HF_A_EVENT, HF_A_SERIAL, HF_A_DATE,
				      HF_A_STATE, HF_A_CAUSE,  HF_A_TASK };
	static const struct nla_policy policy[HF_A_MAX + 1] = {
		[HF_A_EVENT] = { .type = NLA_U32 }, [HF_A_SERIAL] = { .type = NLA_U64 },
		[HF_A_DATE] = { .type = NLA_S64 },  [HF_A_STATE] = { .type = NLA_U32 },
		[HF_A_CAUSE] = { .type = NLA_U32 }, [HF_A_TASK] = { .type = NLA_U32 },
	};
	struct nlmsghdr *header = nlmsg_hdr(message);
	struct kernel_dev *kernel = context;
	struct nlattr *found[HF_A_MAX + 1];

	if (!kernel->event || nlmsg_get_src(message)->nl_pid ||
	    genlmsg_parse(header, 0, found, HF_A_MAX, policy) ||
	    genlmsg_hdr(header)->cmd != HF_CMD_EVENT)
		return NL_SKIP;
	for (size_t i = 0; i < sizeof(needed) / sizeof(*needed); i++)
		if (!found[needed[i]])
			return NL_SKIP;

	*kernel->event = (struct hf_dev_event){
		.kind = nla_get_u32(found[HF_A_EVENT]),
		.serial = nla_get_u64(found[HF_A_SERIAL]),
		.date = nla_get_s64(found[HF_A_DATE]),
		.state = nla_get_u32(found[HF_A_STATE]),
		.cause = nla_get_u32(found[HF_A_CAUSE]),
		.task = nla_get_u32(found[HF_A_TASK]),
	};
	kernel->event = NULL;
	return NL_OK;
}

static int kernel_next_event(struct hf_dev *dev, struct hf_dev_event *event)
{
	struct kernel_dev *kernel = kernel_of(dev);
	int err = 0;

	/* NLE_NOMEM is an overflow of the socket, which shows as a gap in the serial numbers. */
	kernel->event = event;
	while (kernel->event && (!err || err == -NLE_NOMEM))
		err = nl_recvmsgs_default(kernel->socket);
	if (!kernel->event)
		return 0;
	kernel->event = NULL;
	return err == -NLE_AGAIN ? -EAGAIN : -EIO;
}

static void kernel_close(struct hf_dev *dev)
{
	struct kernel_dev *kernel = kernel_of(dev);

	nl_socket_free(kernel->socket);
	if (kernel->fd >= 0)
		close(kernel->fd);
	free(kernel);
}

static const struct hf_backend kernel_backend = {
	.kind = "kernel",
	.call = kernel_call,
	.read = kernel_read,
	.write = kernel_write,
	.map = kernel_map,
	.next_event = kernel_next_event,
	.close = kernel_close,
};

static int subscribe(struct kernel_dev *kernel)
{
	struct nl_sock *socket = nl_socket_alloc();
	int group;

	kernel->socket = socket;
	if (!socket)
		return -ENOMEM;
	if (genl_connect(socket))
		return -EPROTONOSUPPORT;
	group = genl_ctrl_resolve_grp(socket, HF_GENL_NAME, HF_GENL_EVENTS);
	if (group < 0 || nl_socket_add_membership(socket, group) ||
	    nl_socket_set_nonblocking(socket) ||
	    nl_socket_modify_cb(socket, NL_CB_VALID, NL_CB_CUSTOM, parse_event, kernel))
		return -EPROTONOSUPPORT;
	nl_socket_disable_seq_check(socket);
	kernel->dev.event_fd = nl_socket_get_fd(socket);
	return 0;
}

int hf_dev_open_kernel(const char *path, struct hf_dev **dev)
{
	struct kernel_dev *kernel = calloc(1, sizeof(*kernel));
	int err;

	if (!kernel)
		return -ENOMEM;
	kernel->dev.backend = &kernel_backend;
	kernel->fd = open(path, O_RDWR | O_CLOEXEC);
	kernel->dev.frame_fd = kernel->fd;
	err = kernel->fd < 0 ? -errno : subscribe(kernel);
	if (err)
		kernel_close(&kernel->dev);
	else
		*dev = &kernel->dev;
	return err;
}
