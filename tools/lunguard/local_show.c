// SPDX-License-Identifier: GPL-2.0
/* The verbs that report on local coordinators. */
#include <string.h>

#include "lib/configfs.h"
#include "lunguard/cbcs_verbs.h"

static struct bytes read_listing(void *name, const char *listing)
{
	static const char *const portions[] = LG_LOG_PORTION_NAMES;

	for (size_t i = 0; i < ARRAY_SIZE(portions); i++)
		if (!strcmp(listing, portions[i]))
			listing = "log";
	return configfs_read(name, listing);
}

struct source local_source(const struct invocation *call)
{
	configfs_require(call->target);
	return (struct source){ read_listing, call->target, option(call, OPT_SECRETS) };
}

static long long read_number(const char *name, const char *file)
{
	AUTO_WIPE struct bytes text = configfs_read(name, file);

	return strtoll(text.data, NULL, 10);
}

static json_object *describe_basics(const struct source *source)
{
	static const char *const flags[] = { "durable", "unsaved", "inband", "allow_override" };
	json_object *object = must(json_object_new_object());
	const char *name = source->context;
	AUTO_WIPE struct bytes status = configfs_read(name, "status");

	json_object_object_add(object, "name", json_object_new_string(name));
	json_object_object_add(object, "status",
			       json_object_new_string_len(status.data,
							  (int)strcspn(status.data, "\n")));
	json_object_object_add(object, "generation",
			       json_object_new_int64(read_number(name, "generation")));
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		json_object_object_add(object, flags[i],
				       json_object_new_boolean(read_number(name, flags[i]) != 0));
	json_object_object_add(object, "ports", list_rows(source, "ports"));
	json_object_object_add(object, "units", list_rows(source, "units"));
	return object;
}

void warn_of_local(char *name)
{
	json_object *basics = describe_basics(&(struct source){ read_listing, name });

	warn_of_coordinator(basics);
	json_object_put(basics);
}

static json_object *describe(char *name, bool secrets)
{
	static const char *const listings[] = { "initiators", "luns", "tokens", "refusals" };
	const struct source source = { read_listing, name, secrets };
	json_object *object = describe_basics(&source);

	json_object_object_add(object, "cbcs", list_protections(&source));
	json_object_object_add(object, "hosts", list_hosts(&source));
	for (size_t i = 0; i < ARRAY_SIZE(listings); i++)
		json_object_object_add(object, listings[i], list_rows(&source, listings[i]));
	return object;
}

void local_show(const struct invocation *call)
{
	json_object *coordinators = must(json_object_new_array());
	bool secrets = option(call, OPT_SECRETS);
	struct dirent **entries;

	if (call->target) {
		configfs_require(call->target);
		json_object_array_add(coordinators, describe(call->target, secrets));
	} else {
		configfs_require_module();
		for (int i = 0, count = configfs_list(NULL, &entries); i < count;
		     free(entries[i++]))
			json_object_array_add(coordinators, describe(entries[i]->d_name, secrets));
		free(entries);
	}
	show_coordinators(call, coordinators);
}

void local_token_list(const struct invocation *call)
{
	const struct source source = local_source(call);

	show_tokens(call, &source);
}

void local_log(const struct invocation *call)
{
	const struct source source = local_source(call);

	show_log(call, &source);
}

void local_timer(const struct invocation *call)
{
	const struct source source = local_source(call);
	json_object *overrides = read_portion(&source, "key-overrides");

	show_timer(call, (int)read_number(call->target, "lockout_remaining"),
		   (int)read_number(call->target, "lockout"),
		   json_object_get_int(json_object_object_get(overrides, "events")));
	json_object_put(overrides);
}
