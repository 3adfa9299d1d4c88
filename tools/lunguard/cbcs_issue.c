// SPDX-License-Identifier: GPL-2.0
/* From options to a credential file. */
#include <string.h>

#include "lib/secret.h"
#include "lunguard/cbcs_verbs.h"

static uint8_t parse_permissions(const char *text)
{
	static const char *const names[] = LG_PERMISSION_NAMES;
	AUTO_FREE char *copy = format("%s", text);
	uint8_t permissions = 0;
	char *rest = copy, *word;

	while ((word = strsep(&rest, ","))) {
		size_t i = 0;

		while (i < ARRAY_SIZE(names) && strcasecmp(word, names[i]) != 0)
			i++;
		if (i == ARRAY_SIZE(names))
			fail(STATUS_USAGE,
			     "list some of read, write, attr-read, attr-write and manage, with commas",
			     "there is no permission '%s'", word);
		permissions |= LG_MAY_READ >> i;
	}
	return permissions;
}

static uint64_t parse_expiry(const char *text)
{
	static const char units[] = "smhd";
	static const unsigned int seconds[] = { 1, 60, 3600, 86400 };
	size_t digits = strspn(text, "0123456789");
	const char *unit = text[digits] ? strchr(units, text[digits]) : NULL;
	uint64_t count = strtoull(text, NULL, 10);

	if (!strcmp(text, "never"))
		return 0;
	/* Six digits of days still fit the field. */
	if (!count || digits > 6 || !unit || text[digits + 1])
		fail(STATUS_USAGE, "write it like 90s, 15m, 1h or 7d, or say never",
		     "can't use '%s' for --expires", text);
	return time_now() + count * seconds[unit - units] * 1000;
}

void order_read(struct order *order, const struct invocation *call)
{
	struct lg_capability *capability = &order->capability;
	const char *audit = option(call, OPT_AUDIT) ?: "";

	require(call, OPT_CREDENTIAL_FILE);
	*order = (struct order){ capability_for(&(struct lg_naa){}, parse_algorithm(call),
						parse_key_version(call)) };
	capability->method = parse_method(call);
	capability->permissions = parse_permissions(require(call, OPT_ALLOW));
	capability->expiry = lg_time_to_wire(parse_expiry(require(call, OPT_EXPIRES)));
	capability->tag = htobe32(option(call, OPT_TAG) ? parse_tag(option(call, OPT_TAG)) :
							  LG_INITIAL_TAG);
	if (strlen(audit) > sizeof(capability->audit))
		fail(STATUS_USAGE, NULL, "--audit has room for %zu bytes",
		     sizeof(capability->audit));
	memcpy(capability->audit, audit, strlen(audit));
	if (capability->method == LG_CAPKEY)
		secret_read_padded(require(call, OPT_WORKING_KEY_FILE), "working key", &order->key,
				   sizeof(order->key));
}

void order_issue(struct order *order, const struct invocation *call)
{
	struct lg_credential credential = credential_sign(&order->capability, &order->key);
	const char *path = option(call, OPT_CREDENTIAL_FILE);
	int error = secret_write(path, &credential, sizeof(credential));

	explicit_bzero(&credential, sizeof(credential));
	explicit_bzero(order, sizeof(*order));
	if (error)
		secret_not_written(path, error);
}
