// SPDX-License-Identifier: GPL-2.0
/* The options, and what their values mean. */
#include <getopt.h>
#include <string.h>

#include "lib/clock.h"
#include "lib/secret.h"
#include "lunguard/options/options.h"

/* getopt's own results are all below this. */
#define FIRST_ID 256
#define FLAG(id, name) [OPT_##id] = { name, no_argument, NULL, FIRST_ID + OPT_##id }
#define VALUE(id, name) [OPT_##id] = { name, required_argument, NULL, FIRST_ID + OPT_##id }

static const struct option options[NR_OPTIONS + 1] = {
	VALUE(PORT, "port"),
	VALUE(ADD_PORT, "add-port"),
	VALUE(REMOVE_PORT, "remove-port"),
	VALUE(LUN, "lun"),
	VALUE(HOST, "host"),
	VALUE(WITH, "with"),
	VALUE(COMMENT, "comment"),
	VALUE(FOR, "for"),
	VALUE(SINCE, "since"),
	VALUE(UNTIL, "until"),
	VALUE(AT, "at"),
	VALUE(TO, "to"),
	VALUE(UNDO, "undo"),
	VALUE(REASON, "reason"),
	VALUE(ACCESS_ID_FILE, "access-id-file"),
	FLAG(ALL, "all"),
	VALUE(DISK, "disk"),
	VALUE(MATCH, "match"),
	FLAG(EXCLUSIVE, "exclusive"),
	FLAG(TAKE, "take"),
	FLAG(NO_REPLACE, "no-replace"),
	FLAG(IF_GRANTED, "if-granted"),
	FLAG(RELEASE, "release"),
	FLAG(VOLATILE, "volatile"),
	FLAG(DURABLE, "durable"),
	FLAG(INBAND, "inband"),
	FLAG(NO_INBAND, "no-inband"),
	FLAG(ALLOW_OVERRIDE, "allow-override"),
	FLAG(NO_ALLOW_OVERRIDE, "no-allow-override"),
	VALUE(WIRE_FORMAT, "wire-format"),
	FLAG(MONITOR, "monitor"),
	FLAG(NO_MONITOR, "no-monitor"),
	VALUE(LOGINS, "logins"),
	FLAG(REQUIRE_CHAP, "require-chap"),
	FLAG(NO_REQUIRE_CHAP, "no-require-chap"),
	FLAG(MUTUAL, "mutual"),
	FLAG(KEEP_OLD, "keep-old"),
	FLAG(NO_CHAP, "no-chap"),
	VALUE(FROM, "from"),
	VALUE(VIA, "via"),
	FLAG(REMOVE, "remove"),
	FLAG(FOLLOW, "follow"),
	FLAG(EVENTS, "events"),
	FLAG(PROMETHEUS, "prometheus"),
	VALUE(TOP, "top"),
	VALUE(INTERVAL, "interval"),
	VALUE(COUNT, "count"),
	FLAG(FORCE, "force"),
	FLAG(YES, "yes"),
	FLAG(UNSAVED, "unsaved"),
	FLAG(DRY_RUN, "dry-run"),
	FLAG(CHECK, "check"),
	VALUE(IF_REVISION, "if-revision"),
	FLAG(JSON, "json"),
	FLAG(SECRETS, "secrets"),
	VALUE(PORTION, "portion"),
	VALUE(SECONDS, "seconds"),
	VALUE(TIMEOUT, "timeout"),
	VALUE(TOKEN, "token"),
	VALUE(TOKEN_FILE, "token-file"),
	VALUE(NEW_KEY_FILE, "new-key-file"),
	VALUE(MASTER_KEY_FILE, "master-key-file"),
	VALUE(WORKING_KEY_FILE, "working-key-file"),
	VALUE(CREDENTIAL_FILE, "credential-file"),
	VALUE(KEY_VERSION, "key-version"),
	VALUE(ALGORITHM, "algorithm"),
	VALUE(METHOD, "method"),
	VALUE(TAG, "tag"),
	VALUE(ALLOW, "allow"),
	VALUE(EXPIRES, "expires"),
	VALUE(AUDIT, "audit"),
	VALUE(GROUP, "group"),
	FLAG(WRAPPED, "wrapped"),
	FLAG(WRAPPED_ONLY, "wrapped-only"),
	FLAG(NO_WRAPPED_ONLY, "no-wrapped-only"),
	VALUE(CDB, "cdb"),
	VALUE(READ, "read"),
	VALUE(DATA_FILE, "data-file"),
	VALUE(KEY_FILE, "key-file"),
	VALUE(INITIATOR, "initiator"),
	VALUE(ISID, "isid"),
	VALUE(CHAP_FILE, "chap-file"),
	FLAG(SG_RAW, "sg-raw"),
	FLAG(HELP, "help"),
};

static const option_set repeatable = OPT(PORT) | OPT(ADD_PORT) | OPT(REMOVE_PORT) | OPT(LUN) |
				     OPT(DISK) | OPT(MATCH) | OPT(FROM) | OPT(VIA) | OPT(HOST) |
				     OPT(INITIATOR);

const char *option_name(enum option_id id)
{
	return options[id].name;
}

/* An abbreviation would stop working when a later release adds a similar option. */
static bool is_spelled_out(const char *typed, enum option_id id)
{
	return !strcmp(typed, "-h") || (strcspn(typed + 2, "=") == strlen(option_name(id)));
}

/* @words, which has room for @argc, gets those that are no options. */
enum status parse_options(struct invocation *call, int argc, char **argv, char **words)
{
	int result, count = 0, at = optind;

	opterr = 0;
	for (; (result = getopt_long(argc, argv, "-:h", options, NULL)) != -1; at = optind) {
		enum option_id id = result == 'h' ? OPT_HELP : result - FIRST_ID;

		if (result == 1) {
			words[count++] = optarg;
			continue;
		}
		if (result == ':')
			return fail(STATUS_USAGE, NULL, "%s needs a value", argv[at]);
		/* Not the value, which may be a secret that was typed by mistake. */
		if (result == '?' || !is_spelled_out(argv[at], id))
			return fail(STATUS_USAGE, "try 'lunguard --help'", "unknown option %.*s",
				    (int)strcspn(argv[at], "="), argv[at]);
		if (call->options[id].count && optarg && !(repeatable & OPTION_BIT(id)))
			return fail(STATUS_USAGE, NULL, "--%s is given twice", option_name(id));
		if (!call->options[id].values)
			call->options[id].values = must(calloc(argc + 1, sizeof(char *)));
		call->options[id].values[call->options[id].count++] = optarg ?: "";
	}
	call->nr_before_dashes = count;
	while (optind < argc)
		words[count++] = argv[optind++];
	return STATUS_OK;
}

/* For an option that this command needs exactly once. */
enum status require(const struct invocation *call, enum option_id id)
{
	if (call->options[id].count != 1)
		return fail(STATUS_USAGE, "try --help", "give --%s%s", option_name(id),
			    call->options[id].count ? " once only" : "");
	return STATUS_OK;
}

enum status require_one_of(const struct invocation *call, option_set choices)
{
	AUTO_WIPE struct bytes names = {};
	FILE *stream = bytes_open(&names);
	int given = 0;

	for (int id = 0; id < NR_OPTIONS; id++) {
		if (choices & OPTION_BIT(id)) {
			fprintf(stream, " --%s", option_name(id));
			given += call->options[id].count > 0;
		}
	}
	bytes_close(stream);
	if (given != 1)
		return fail(STATUS_USAGE, "try --help", "give exactly one of%s", names.data);
	return STATUS_OK;
}

/* Refuse any of @dependents unless @id is given too. */
enum status require_with(const struct invocation *call, option_set dependents, enum option_id id)
{
	for (int other = 0; other < NR_OPTIONS && !option(call, id); other++)
		if (dependents & OPTION_BIT(other) && call->options[other].count)
			return fail(STATUS_USAGE, "try --help", "--%s goes only with --%s",
				    option_name(other), option_name(id));
	return STATUS_OK;
}

enum status require_clearable_portion(const struct invocation *call, enum lg_log_portion *portion)
{
	TRY(require(call, OPT_PORTION));
	TRY(parse_portion(option(call, OPT_PORTION), portion));
	if (*portion == LG_LOG_KEY_OVERRIDES)
		return fail(STATUS_USAGE, NULL, "key overrides can never be cleared from the log");
	return STATUS_OK;
}

enum status parse_seconds(const struct invocation *call, unsigned int *seconds)
{
	TRY(require(call, OPT_SECONDS));
	return parse_number(option(call, OPT_SECONDS), UINT16_MAX, "--seconds", seconds);
}

/* From the file that option @id must name. */
enum status read_secret(const struct invocation *call, enum option_id id, const char *what,
			void *secret, size_t size)
{
	TRY(require(call, id));
	return secret_read(option(call, id), what, secret, size);
}

/* As it goes on the wire. */
enum status read_key(const struct invocation *call, enum option_id id, uint64_t *key)
{
	return read_secret(call, id, "management key", key, sizeof(*key));
}

bool is_remote(const char *target)
{
	return target[0] == '/' || !strncmp(target, "iscsi://", strlen("iscsi://"));
}

struct request request_of(const struct invocation *call)
{
	return (struct request){
		.target = call->target,
		.if_revision = option(call, OPT_IF_REVISION),
		.reason = option(call, OPT_REASON),
		.dry_run = option(call, OPT_DRY_RUN),
		.force = option(call, OPT_FORCE),
		.unsaved = option(call, OPT_UNSAVED),
		.asks = !option(call, OPT_YES) && !option(call, OPT_FORCE),
		.json = option(call, OPT_JSON),
		.secrets = option(call, OPT_SECRETS),
		.echo = option(call, OPT_SG_RAW),
	};
}

enum status choose_end(const struct invocation *call, uint64_t *until)
{
	const char *duration = option(call, OPT_FOR), *time = option(call, OPT_UNTIL);
	uint64_t now = time_now();

	*until = 0;
	if (!duration && !time)
		return STATUS_OK;
	TRY(require_one_of(call, OPT(FOR) | OPT(UNTIL)));
	if (duration && !duration_parse(duration))
		return fail(STATUS_USAGE, "write it " DURATION_HINT, "'%s' is not a length of time",
			    duration);
	if (duration)
		*until = (now + duration_parse(duration) + 999) / 1000;
	else if (!strcasecmp(time, "never"))
		return STATUS_OK;
	else if (!time_parse(time, false, until))
		return fail(STATUS_USAGE, "write it " TIME_HINT, "'%s' is not a time", time);
	if (*until <= now / 1000 || *until > UINT32_MAX)
		return fail(STATUS_USAGE, NULL, "'%s' is %s; nothing was changed", duration ?: time,
			    *until > UINT32_MAX ? "later than 2106" : "in the past");
	return STATUS_OK;
}

enum status choose_moment(const struct invocation *call, enum option_id id, uint64_t *time)
{
	const char *text = option(call, id);
	uint64_t now = time_now(), ago = duration_parse(text);

	if (ago)
		*time = ago < now ? now - ago : 0;
	else if (time_parse(text, false, time))
		*time *= 1000;
	else
		return fail(STATUS_USAGE, "write it " TIME_HINT "; or 2h, for two hours ago",
			    "'%s' is not a time", text);
	return STATUS_OK;
}

/* The token that --token-file or --token names, as it goes on the wire. */
enum status choose_token(const struct invocation *call, const struct source *source,
			 uint64_t *token)
{
	if (option(call, OPT_TOKEN))
		return find_secret(source, "tokens", "", option(call, OPT_TOKEN), token,
				   sizeof(*token));
	return read_secret(call, OPT_TOKEN_FILE, "proxy token", token, sizeof(*token));
}
