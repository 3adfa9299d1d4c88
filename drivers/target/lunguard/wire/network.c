// SPDX-License-Identifier: GPL-2.0
/* The spelling of IP addresses and networks. An IPv4 one is the same as its mapped form. */
#include <linux/inet.h>
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/names.h>

#define ADDRESS_BITS	128
#define MAPPED_BITS	96

static const u8 mapped[MAPPED_BITS / 8] = { [10] = 0xff, 0xff };

static bool is_ipv4(const struct lg_address *address)
{
	return !memcmp(address->bytes, mapped, sizeof(mapped));
}

struct lg_address lg_address_of_ipv4(const void *bytes)
{
	struct lg_address address;

	memcpy(address.bytes, mapped, sizeof(mapped));
	memcpy(address.bytes + sizeof(mapped), bytes, sizeof(address) - sizeof(mapped));
	return address;
}

bool lg_address_is_known(const struct lg_address *address)
{
	static const struct lg_address unknown;

	return memcmp(address, &unknown, sizeof(unknown)) != 0;
}

char *lg_address_format(char text[LG_NETWORK_TEXT_SIZE], const struct lg_address *address)
{
	const u8 *last = address->bytes + sizeof(mapped);

	if (is_ipv4(address))
		snprintf(text, LG_NETWORK_TEXT_SIZE, "%u.%u.%u.%u", last[0], last[1], last[2],
			 last[3]);
	else
#ifdef __KERNEL__
		snprintf(text, LG_NETWORK_TEXT_SIZE, "%pI6c", address->bytes);
#else
		inet_ntop(AF_INET6, address->bytes, text, LG_NETWORK_TEXT_SIZE);
#endif
	return text;
}

static bool starts_with(const struct lg_address *address, const struct lg_network *network)
{
	for (unsigned int i = 0; i < sizeof(*address); i++) {
		unsigned int bits = network->length > 8 * i ? network->length - 8 * i : 0;
		u8 mask = bits >= 8 ? 0xff : (u8)(0xff00 >> bits);

		if ((address->bytes[i] & mask) != network->address.bytes[i])
			return false;
	}
	return true;
}

/* Programs disagree on whether 010 is 8 or 10. */
static bool looks_octal(const char *address)
{
	const char *colon = strrchr(address, ':');
	const char *ipv4 = colon ? colon + 1 : address;

	if (!strchr(ipv4, '.'))
		return false;
	for (const char *at = ipv4; *at; at++)
		if ((at == ipv4 || at[-1] == '.') && at[0] == '0' && at[1] && at[1] != '.')
			return true;
	return false;
}

/*
 * Parse ADDRESS[/LENGTH]. An address with bits set beyond the length is refused: it may be meant
 * as one host, or as its whole network.
 */
bool lg_network_parse(struct lg_network *network, const char *text)
{
	size_t size = strcspn(text, "/");
	char address[LG_NETWORK_TEXT_SIZE] = {};
	unsigned int first = 0, length = 0;
	u8 ipv4[4];

	if (size >= sizeof(address) || strspn(text, "0123456789abcdefABCDEF.:") != size)
		return false;
	memcpy(address, text, size);
	if (looks_octal(address))
		return false;
	if (!strchr(address, ':') && in4_pton(address, -1, ipv4, -1, NULL)) {
		network->address = lg_address_of_ipv4(ipv4);
		first = MAPPED_BITS;
	} else if (!in6_pton(address, -1, network->address.bytes, -1, NULL)) {
		return false;
	}
	network->length = ADDRESS_BITS;
	if (!text[size])
		return true;

	text += size + 1;
	do {
		length = 10 * length + (*text - '0');
		if (*text < '0' || *text > '9' || first + length > ADDRESS_BITS)
			return false;
	} while (*++text);
	network->length = first + length;
	return starts_with(&network->address, network);
}

char *lg_network_format(char text[LG_NETWORK_TEXT_SIZE], const struct lg_network *network)
{
	size_t used = strlen(lg_address_format(text, &network->address));

	snprintf(text + used, LG_NETWORK_TEXT_SIZE - used, "/%d",
		 network->length - (is_ipv4(&network->address) ? MAPPED_BITS : 0));
	return text;
}

/* ::/0 is all of IPv6, and none of IPv4. */
bool lg_network_has(const struct lg_network *network, const struct lg_address *address)
{
	return lg_address_is_known(address) && is_ipv4(address) == is_ipv4(&network->address) &&
	       starts_with(address, network);
}
