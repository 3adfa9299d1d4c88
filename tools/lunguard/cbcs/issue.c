// SPDX-License-Identifier: GPL-2.0
/* From options to a credential file. */
#include <string.h>

#include "lib/secret.h"
#include "lunguard/cbcs/cbcs.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/options/options.h"

static uint8_t parse_permissions(const char *text)
{
	AUTO_FREE char *copy = format("%s", text);
	uint8_t permissions = 0;
	char *rest = copy, *word;

	while ((word = strsep(&rest, ","))) {
		if (!lg_permission_parse(word))
			fail(STATUS_USAGE,
			     "list some of read, write, attr-read, attr-write and manage, with commas",
			     "there is no permission '%s'", word);
		permissions |= lg_permission_parse(word);
	}
	return permissions;
}

static uint64_t parse_expiry(const char *text)
{
	if (!strcmp(text, "never"))
		return 0;
	if (!duration_parse(text))
		fail(STATUS_USAGE, "write it " DURATION_HINT ", or say never",
		     "can't use '%s' for --expires", text);
	return time_now() + duration_parse(text);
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
