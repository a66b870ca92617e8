// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Addresses through rtnetlink, and ARP through a packet socket. */
#include <arpa/inet.h>
#include <linux/if_addr.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <netinet/if_ether.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>
#include <netpacket/packet.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "pair/service_address.h"

#define ADDRESS_BITS 32

struct hf_service {
	struct in_addr address;
	uint8_t prefix;
	char interface[IFNAMSIZ];
	struct nl_sock *socket;
	int packet_fd;
};

static bool suits_a_host(uint32_t address, unsigned long prefix)
{
	uint32_t hosts = prefix < ADDRESS_BITS ? UINT32_MAX >> prefix : 0;

	if (!(address >> IN_CLASSA_NSHIFT) || IN_MULTICAST(address) || address == INADDR_BROADCAST)
		return false;
	/* A network of one or two has no address of its own, and none for broadcasts. */
	return hosts <= 1 || (address & hosts && ~address & hosts);
}

static int parse(struct hf_service *service, const char *text, struct hf_error *error)
{
	size_t length = strcspn(text, "/");
	char host[INET_ADDRSTRLEN] = "", *end = NULL;
	unsigned long prefix = text[length] ? strtoul(text + length + 1, &end, 10) : 0;

	if (length < sizeof(host))
		memcpy(host, text, length);
	if (inet_pton(AF_INET, host, &service->address) != 1 || !prefix || prefix > ADDRESS_BITS ||
	    *end)
		return hf_fail(
			error, -EINVAL,
			"the service address '%s' is no IPv4 address with a prefix, such as 192.0.2.10/24",
			text);
	if (!suits_a_host(ntohl(service->address.s_addr), prefix))
		return hf_fail(error, -EINVAL,
			       "the service address '%s' is not one that a host can have", text);
	service->prefix = (uint8_t)prefix;
	return 0;
}

/* Returns a libnl error. The interface is looked up anew, since it may have been made again. */
static int change(struct hf_service *service, int type, int flags)
{
	const struct ifa_cacheinfo lifetime = { HF_SERVICE_LIFETIME, HF_SERVICE_LIFETIME, 0, 0 };
	struct ifaddrmsg head = { .ifa_family = AF_INET,
				  .ifa_prefixlen = service->prefix,
				  .ifa_index = if_nametoindex(service->interface) };
	struct nl_msg *message = nlmsg_alloc_simple(type, flags);

	if (message && !nlmsg_append(message, &head, sizeof(head), NLMSG_ALIGNTO) &&
	    !nla_put(message, IFA_LOCAL, sizeof(service->address), &service->address) &&
	    !nla_put(message, IFA_CACHEINFO, sizeof(lifetime), &lifetime))
		return nl_send_sync(service->socket, message);
	nlmsg_free(message);
	return -NLE_NOMEM;
}

static int explain(const struct hf_service *service, const char *verb, int result,
		   struct hf_error *error)
{
	if (result >= 0)
		return 0;
	return hf_fail(error, -EIO, "cannot %s the service address on %s: %s", verb,
		       service->interface,
		       result == -NLE_PERM ? "it takes CAP_NET_ADMIN" : nl_geterror(result));
}

int hf_service_hold(struct hf_service *service, struct hf_error *error)
{
	return explain(service, "add", change(service, RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE),
		       error);
}

int hf_service_drop(struct hf_service *service, struct hf_error *error)
{
	int result = change(service, RTM_DELADDR, 0);

	return explain(service, "remove", result == -NLE_NOADDR ? 0 : result, error);
}

int hf_service_announce(struct hf_service *service, struct hf_error *error)
{
	struct sockaddr_ll all = { .sll_family = AF_PACKET,
				   .sll_protocol = htons(ETH_P_ARP),
				   .sll_ifindex = (int)if_nametoindex(service->interface),
				   .sll_halen = ETH_ALEN };
	struct ether_arp arp = { .ea_hdr = { htons(ARPHRD_ETHER), htons(ETH_P_IP), ETH_ALEN,
					     sizeof(service->address), htons(ARPOP_REQUEST) } };
	struct ifreq request = { 0 };

	memcpy(request.ifr_name, service->interface, IFNAMSIZ);
	if (ioctl(service->packet_fd, SIOCGIFHWADDR, &request))
		return hf_fail_errno(error, "cannot announce the service address");
	if (request.ifr_hwaddr.sa_family != ARPHRD_ETHER)
		return 0;
	memset(all.sll_addr, 0xff, ETH_ALEN);
	memcpy(arp.arp_sha, request.ifr_hwaddr.sa_data, ETH_ALEN);
	memcpy(arp.arp_spa, &service->address, sizeof(arp.arp_spa));
	memcpy(arp.arp_tpa, &service->address, sizeof(arp.arp_tpa));
	if (sendto(service->packet_fd, &arp, sizeof(arp), 0, (struct sockaddr *)&all, sizeof(all)) <
	    0)
		return hf_fail_errno(error, "cannot announce the service address");
	return 0;
}

struct search {
	struct in_addr address;
	bool found;
};

static int look_at_address(struct nl_msg *message, void *argument)
{
	struct nlattr *local =
		nlmsg_find_attr(nlmsg_hdr(message), sizeof(struct ifaddrmsg), IFA_LOCAL);
	struct nlattr *times =
		nlmsg_find_attr(nlmsg_hdr(message), sizeof(struct ifaddrmsg), IFA_CACHEINFO);
	struct ifa_cacheinfo lifetime = { .ifa_valid = UINT32_MAX };
	struct search *search = argument;

	nla_memcpy(&lifetime, times, sizeof(lifetime));
	if (local && nla_get_u32(local) == search->address.s_addr &&
	    lifetime.ifa_valid > HF_SERVICE_LIFETIME)
		search->found = true;
	return NL_OK;
}

/* One that a killed daemon left is about to lapse. Removing any other could cut the node off. */
static int require_unused(struct hf_service *service, struct hf_error *error)
{
	struct ifaddrmsg head = { .ifa_family = AF_INET };
	struct search search = { service->address, false };
	int result = nl_send_simple(service->socket, RTM_GETADDR, NLM_F_DUMP, &head, sizeof(head));

	nl_socket_modify_cb(service->socket, NL_CB_VALID, NL_CB_CUSTOM, look_at_address, &search);
	if (result >= 0)
		result = nl_recvmsgs_default(service->socket);
	nl_socket_modify_cb(service->socket, NL_CB_VALID, NL_CB_DEFAULT, NULL, NULL);
	if (search.found)
		return hf_fail(
			error, -EADDRINUSE,
			"the service address is this machine's own: it must be one that neither node has");
	return explain(service, "look for", result, error);
}

static int set_up(struct hf_service *service, const char *interface, struct hf_error *error)
{
	if (!if_nametoindex(interface))
		return hf_fail(error, -ENODEV, "there is no network interface '%s'", interface);
	snprintf(service->interface, sizeof(service->interface), "%s", interface);
	/* With no protocol it receives nothing. */
	service->packet_fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (service->packet_fd < 0)
		return hf_fail_errno(error,
				     "a service address takes CAP_NET_RAW and CAP_NET_ADMIN");
	service->socket = nl_socket_alloc();
	if (!service->socket || nl_connect(service->socket, NETLINK_ROUTE))
		return hf_fail(error, -EIO, "cannot open a netlink socket for the service address");
	return require_unused(service, error) ?: hf_service_drop(service, error);
}

int hf_service_open(const char *address, const char *interface, struct hf_service **service,
		    struct hf_error *error)
{
	struct hf_service *new = calloc(1, sizeof(*new));
	int err;

	if (!new)
		return hf_fail_memory(error);
	new->packet_fd = -1;
	err = parse(new, address, error);
	if (!err)
		err = set_up(new, interface, error);
	if (err)
		hf_service_close(new);
	else
		*service = new;
	return err;
}

void hf_service_close(struct hf_service *service)
{
	if (!service)
		return;
	nl_socket_free(service->socket);
	if (service->packet_fd >= 0)
		close(service->packet_fd);
	free(service);
}
