// SPDX-License-Identifier: GPL-2.0
/* From options to a credential file. */
#include <string.h>

#include "lib/secret.h"
#include "lunguard/cbcs/cbcs.h"
#include "lunguard/options/cbcs.h"
#include "lunguard/options/options.h"

static enum status add_permissions(const char *text, uint8_t *permissions)
{
	AUTO_FREE char *copy = format("%s", text);
	char *rest = copy, *word;

	while ((word = strsep(&rest, ","))) {
		if (!lg_permission_parse(word))
			return fail(
				STATUS_USAGE,
				"list some of read, write, attr-read, attr-write and manage, with commas",
				"there is no permission '%s'", word);
		*permissions |= lg_permission_parse(word);
	}
	return STATUS_OK;
}

static enum status parse_expiry(const char *text, uint64_t *expiry)
{
	*expiry = 0;
	if (!strcmp(text, "never"))
		return STATUS_OK;
	if (!duration_parse(text))
		return fail(STATUS_USAGE, "write it " DURATION_HINT ", or say never",
			    "can't use '%s' for --expires", text);
	*expiry = time_now() + duration_parse(text);
	return STATUS_OK;
}

enum status order_read(struct order *order, const struct invocation *call)
{
	struct lg_capability *capability = &order->capability;
	const char *audit = option(call, OPT_AUDIT) ?: "";
	uint32_t algorithm, tag = LG_INITIAL_TAG;
	enum lg_method method;
	unsigned int version;
	uint64_t expiry;

	TRY(require(call, OPT_CREDENTIAL_FILE));
	TRY(parse_key_version(call, &version));
	TRY(parse_algorithm(call, &algorithm));
	TRY(parse_method(call, &method));
	*order = (struct order){ capability_for(&(struct lg_naa){}, algorithm, version) };
	TRY(require(call, OPT_ALLOW));
	TRY(add_permissions(option(call, OPT_ALLOW), &capability->permissions));
	TRY(require(call, OPT_EXPIRES));
	TRY(parse_expiry(option(call, OPT_EXPIRES), &expiry));
	if (option(call, OPT_TAG))
		TRY(parse_tag(option(call, OPT_TAG), &tag));
	capability->method = method;
	capability->expiry = lg_time_to_wire(expiry);
	capability->tag = htobe32(tag);
	if (strlen(audit) > sizeof(capability->audit))
		return fail(STATUS_USAGE, NULL, "--audit has room for %zu bytes",
			    sizeof(capability->audit));
	memcpy(capability->audit, audit, strlen(audit));
	if (method != LG_CAPKEY)
		return STATUS_OK;
	TRY(require(call, OPT_WORKING_KEY_FILE));
	return secret_read_padded(option(call, OPT_WORKING_KEY_FILE), "working key", &order->key,
				  sizeof(order->key));
}

enum status order_issue(struct order *order, const struct invocation *call)
{
	struct lg_credential credential = credential_sign(&order->capability, &order->key);
	const char *path = option(call, OPT_CREDENTIAL_FILE);
	int error = secret_write(path, &credential, sizeof(credential));

	explicit_bzero(&credential, sizeof(credential));
	explicit_bzero(order, sizeof(*order));
	if (error)
		return secret_not_written(path, error);
	return STATUS_OK;
}
