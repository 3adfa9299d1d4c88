/* SPDX-License-Identifier: GPL-2.0 */
/* The command line. */
#ifndef LUNGUARD_OPTIONS_OPTIONS_H
#define LUNGUARD_OPTIONS_OPTIONS_H

#include "lib/model/listings.h"
#include "lib/model/request.h"

enum option_id {
	OPT_PORT,
	OPT_ADD_PORT,
	OPT_REMOVE_PORT,
	OPT_LUN,
	OPT_HOST,
	OPT_WITH,
	OPT_COMMENT,
	OPT_FOR,
	OPT_SINCE,
	OPT_UNTIL,
	OPT_AT,
	OPT_TO,
	OPT_UNDO,
	OPT_REASON,
	OPT_ACCESS_ID_FILE,
	OPT_ALL,
	OPT_DISK,
	OPT_MATCH,
	OPT_EXCLUSIVE,
	OPT_TAKE,
	OPT_NO_REPLACE,
	OPT_IF_GRANTED,
	OPT_RELEASE,
	OPT_VOLATILE,
	OPT_DURABLE,
	OPT_INBAND,
	OPT_NO_INBAND,
	OPT_ALLOW_OVERRIDE,
	OPT_NO_ALLOW_OVERRIDE,
	OPT_WIRE_FORMAT,
	OPT_MONITOR,
	OPT_NO_MONITOR,
	OPT_LOGINS,
	OPT_REQUIRE_CHAP,
	OPT_NO_REQUIRE_CHAP,
	OPT_MUTUAL,
	OPT_KEEP_OLD,
	OPT_NO_CHAP,
	OPT_FROM,
	OPT_VIA,
	OPT_REMOVE,
	OPT_FOLLOW,
	OPT_EVENTS,
	OPT_PROMETHEUS,
	OPT_TOP,
	OPT_INTERVAL,
	OPT_COUNT,
	OPT_FORCE,
	OPT_YES,
	OPT_UNSAVED,
	OPT_DRY_RUN,
	OPT_CHECK,
	OPT_IF_REVISION,
	OPT_JSON,
	OPT_SECRETS,
	OPT_PORTION,
	OPT_SECONDS,
	OPT_TIMEOUT,
	OPT_TOKEN,
	OPT_TOKEN_FILE,
	OPT_NEW_KEY_FILE,
	OPT_MASTER_KEY_FILE,
	OPT_WORKING_KEY_FILE,
	OPT_CREDENTIAL_FILE,
	OPT_KEY_VERSION,
	OPT_ALGORITHM,
	OPT_METHOD,
	OPT_TAG,
	OPT_ALLOW,
	OPT_EXPIRES,
	OPT_AUDIT,
	OPT_GROUP,
	OPT_WRAPPED,
	OPT_WRAPPED_ONLY,
	OPT_NO_WRAPPED_ONLY,
	OPT_CDB,
	OPT_READ,
	OPT_DATA_FILE,
	OPT_KEY_FILE,
	OPT_INITIATOR,
	OPT_ISID,
	OPT_CHAP_FILE,
	OPT_SG_RAW,
	OPT_HELP,
	NR_OPTIONS
};

typedef unsigned __int128 option_set;

#define OPTION_BIT(id) ((option_set)1 << (id))
#define OPT(name) OPTION_BIT(OPT_##name)

/* A command line. Options are kept as typed, in order; a flag has one empty value. */
struct invocation {
	char *target; /* a coordinator's name, a device node or a URL */
	const char *unit; /* a backstore of a local @target */
	const char *file;
	char **words; /* the operands of a verb that has others */
	size_t nr_before_dashes; /* words before "--", or all of them */
	struct {
		const char **values;
		size_t count;
	} options[NR_OPTIONS];
};

static inline const char *option(const struct invocation *call, enum option_id id)
{
	return call->options[id].count ? call->options[id].values[0] : NULL;
}

#define for_each_value(value, call, id) for_each_word(value, (call)->options[id].values)

typedef enum status verb_fn(const struct invocation *call);

const char *option_name(enum option_id id);
enum status parse_options(struct invocation *call, int argc, char **argv, char **words);
enum status require(const struct invocation *call, enum option_id id);
enum status require_one_of(const struct invocation *call, option_set choices);
enum status require_with(const struct invocation *call, option_set dependents, enum option_id id);
enum status require_clearable_portion(const struct invocation *call, enum lg_log_portion *portion);
enum status parse_seconds(const struct invocation *call, unsigned int *seconds);
enum status read_secret(const struct invocation *call, enum option_id id, const char *what,
			void *secret, size_t size);
enum status read_key(const struct invocation *call, enum option_id id, uint64_t *key);
bool is_remote(const char *target);
struct request request_of(const struct invocation *call);
/* When a grant is to end, by --for or --until; 0 for never. */
enum status choose_end(const struct invocation *call, uint64_t *until);
/* In milliseconds. It may also be written as a duration, for so long ago. */
enum status choose_moment(const struct invocation *call, enum option_id id, uint64_t *time);
enum status choose_token(const struct invocation *call, const struct source *source,
			 uint64_t *token);

#endif
