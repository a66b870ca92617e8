// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Keeps the service address on this node while it drives the outputs. A thread adds, renews and
 * removes the address through rtnetlink, and announces it with gratuitous ARP.
 */
#include <arpa/inet.h>
#include <linux/if_addr.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <netinet/if_ether.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>
#include <netpacket/packet.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "pair/service_address.h"
#include "pair/shared.h"

#define ADDRESS_BITS 32
/* The kernel removes the address after this many seconds without renewal, as after a crash. */
#define LIFETIME       2
#define RENEW_INTERVAL (LIFETIME * HF_NS_PER_S / 4)
/* The interval between renewals starts at this, and doubles up to RENEW_INTERVAL. */
#define FIRST_INTERVAL (30 * HF_NS_PER_MS)
/* Announcements go on this long, as a crashed primary answers until its address expires. */
#define ANNOUNCE_FOR (3 * LIFETIME * HF_NS_PER_S)

struct hf_service_address {
	struct in_addr address;
	uint8_t prefix;
	char interface[IFNAMSIZ];
	struct nl_sock *socket;
	int packet_fd;
	bool in_use; /* the machine had the address before the daemon started */

	bool wanted; /* this node should have the address */
	bool peer_primary; /* the peer's last heartbeat said that it is the primary */
	int64_t since; /* when one of those two last changed */
	int64_t due; /* when the address is next added, renewed or removed */
};

static bool is_host_address(uint32_t address, unsigned long prefix)
{
	uint32_t hosts = prefix < ADDRESS_BITS ? UINT32_MAX >> prefix : 0;

	if (!(address >> IN_CLASSA_NSHIFT) || IN_MULTICAST(address) || address == INADDR_BROADCAST)
		return false;
	/* A /31 or /32 network has no network address and no broadcast address. */
	return hosts <= 1 || (address & hosts && ~address & hosts);
}

static int parse(struct hf_service_address *service, const char *text, struct hf_error *error)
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
	if (!is_host_address(ntohl(service->address.s_addr), prefix))
		return hf_fail(error, -EINVAL,
			       "the service address '%s' is not one that a host can have", text);
	service->prefix = (uint8_t)prefix;
	return 0;
}

/* Returns a libnl error. The interface is looked up each time, as it may have been recreated. */
static int send_request(struct hf_service_address *service, int type, int flags)
{
	const struct ifa_cacheinfo lifetime = { LIFETIME, LIFETIME, 0, 0 };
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

static int explain(const struct hf_service_address *service, const char *verb, int result,
		   struct hf_error *error)
{
	if (result >= 0)
		return 0;
	return hf_fail(error, -EIO, "cannot %s the service address on %s: %s", verb,
		       service->interface,
		       result == -NLE_PERM ? "it takes CAP_NET_ADMIN" : nl_geterror(result));
}

static int remove_address(struct hf_service_address *service, struct hf_error *error)
{
	int result = send_request(service, RTM_DELADDR, 0);

	return explain(service, "remove", result == -NLE_NOADDR ? 0 : result, error);
}

/* Tells the neighbours where the address is, with a gratuitous ARP request. */
static int announce(struct hf_service_address *service, struct hf_error *error)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET,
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
	memset(to.sll_addr, 0xff, ETH_ALEN);
	memcpy(arp.arp_sha, request.ifr_hwaddr.sa_data, ETH_ALEN);
	memcpy(arp.arp_spa, &service->address, sizeof(arp.arp_spa));
	memcpy(arp.arp_tpa, &service->address, sizeof(arp.arp_tpa));
	if (sendto(service->packet_fd, &arp, sizeof(arp), 0, (struct sockaddr *)&to, sizeof(to)) <
	    0)
		return hf_fail_errno(error, "cannot announce the service address");
	return 0;
}

static int check_address(struct nl_msg *message, void *argument)
{
	struct nlmsghdr *head = nlmsg_hdr(message);
	struct nlattr *local = nlmsg_find_attr(head, sizeof(struct ifaddrmsg), IFA_LOCAL);
	struct nlattr *times = nlmsg_find_attr(head, sizeof(struct ifaddrmsg), IFA_CACHEINFO);
	struct ifa_cacheinfo lifetime = { .ifa_valid = UINT32_MAX };
	struct hf_service_address *service = argument;

	nla_memcpy(&lifetime, times, sizeof(lifetime));
	if (local && nla_get_u32(local) == service->address.s_addr && lifetime.ifa_valid > LIFETIME)
		service->in_use = true;
	return NL_OK;
}

/*
 * Fails if the machine has the address with a long lifetime. One that a killed daemon left expires
 * soon. Any other was configured by the user, and removing it could cut the node off.
 */
static int require_unused(struct hf_service_address *service, struct hf_error *error)
{
	struct ifaddrmsg head = { .ifa_family = AF_INET };
	int result = nl_send_simple(service->socket, RTM_GETADDR, NLM_F_DUMP, &head, sizeof(head));

	nl_socket_modify_cb(service->socket, NL_CB_VALID, NL_CB_CUSTOM, check_address, service);
	if (result >= 0)
		result = nl_recvmsgs_default(service->socket);
	nl_socket_modify_cb(service->socket, NL_CB_VALID, NL_CB_DEFAULT, NULL, NULL);
	if (service->in_use)
		return hf_fail(
			error, -EADDRINUSE,
			"the service address is this machine's own: it must be one that neither node has");
	return explain(service, "look for", result, error);
}

static int set_up(struct hf_service_address *service, const char *interface, struct hf_error *error)
{
	if (!if_nametoindex(interface))
		return hf_fail(error, -ENODEV, "there is no network interface '%s'", interface);
	snprintf(service->interface, sizeof(service->interface), "%s", interface);
	/* A packet socket with protocol 0 receives nothing. */
	service->packet_fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (service->packet_fd < 0)
		return hf_fail_errno(error,
				     "a service address takes CAP_NET_RAW and CAP_NET_ADMIN");
	service->socket = nl_socket_alloc();
	if (!service->socket || nl_connect(service->socket, NETLINK_ROUTE))
		return hf_fail(error, -EIO, "cannot open a netlink socket for the service address");
	return require_unused(service, error) ?: remove_address(service, error);
}

int hf_service_address_open(const char *address, const char *interface,
			    struct hf_service_address **service, struct hf_error *error)
{
	struct hf_service_address *new = malloc(sizeof(*new));

	if (!new)
		return hf_fail_memory(error);
	*new = (struct hf_service_address){ .packet_fd = -1, .due = HF_FOREVER };
	*service = new;
	return parse(new, address, error) ?: set_up(new, interface, error);
}

void hf_service_address_close(struct hf_service_address *service)
{
	if (!service)
		return;
	nl_socket_free(service->socket);
	if (service->packet_fd >= 0)
		close(service->packet_fd);
	free(service);
}

/* Adds, renews or removes the address, and sets when that is next due. */
static int update(struct hf_service_address *service, int64_t now, struct hf_error *error)
{
	int err;

	service->due = now + MIN(MAX(now - service->since, FIRST_INTERVAL), RENEW_INTERVAL);
	if (!service->wanted) {
		err = remove_address(service, error);
		service->due = err ? service->due : HF_FOREVER;
		return err;
	}
	err = explain(service, "add",
		      send_request(service, RTM_NEWADDR, NLM_F_CREATE | NLM_F_REPLACE), error);
	return err || now - service->since >= ANNOUNCE_FOR ? err : announce(service, error);
}

void *hf_service_address_thread(void *argument)
{
	struct hf_pair *pair = argument;
	struct hf_service_address *service = pair->service;

	for (;;) {
		bool wanted, peer_primary, quit;
		struct hf_error error;
		int64_t now;

		pthread_mutex_lock(&pair->lock);
		now = hf_now();
		quit = pair->quit;
		wanted = !quit && hf_pair_drives(pair, now);
		peer_primary = pair->roles.peer.flags & HF_HB_PRIMARY;
		pthread_mutex_unlock(&pair->lock);

		/*
		 * The announcements also start again when a second primary steps down, because the
		 * neighbours may have learned its hardware address.
		 */
		if (wanted != service->wanted || peer_primary != service->peer_primary)
			service->since = service->due = now;
		service->wanted = wanted;
		service->peer_primary = peer_primary;
		if (now >= service->due)
			hf_pair_set_error(pair, &pair->address_error, "the service address",
					  update(service, now, &error) ? error.text : NULL);
		if (quit)
			return NULL;
		hf_pair_sleep(pair, HF_ADDRESS_THREAD, &(struct pollfd){ 0 }, 1, service->due);
	}
}
