// SPDX-License-Identifier: GPL-2.0
/* The options, and what their values mean. */
#include <errno.h>
#include <getopt.h>
#include <string.h>
#include <unistd.h>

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
	FLAG(FOLLOW, "follow"),
	FLAG(EVENTS, "events"),
	FLAG(PROMETHEUS, "prometheus"),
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
				     OPT(DISK) | OPT(MATCH);

const char *option_name(enum option_id id)
{
	return options[id].name;
}

/* An abbreviation would stop working when a later release adds a similar option. */
static bool is_spelled_out(const char *typed, enum option_id id)
{
	return !strcmp(typed, "-h") || (strcspn(typed + 2, "=") == strlen(option_name(id)));
}

/* Return: the words that are no options, ending with NULL. */
char **parse_options(struct invocation *call, int argc, char **argv)
{
	char **words = must(calloc(argc + 1, sizeof(*words)));
	int result, count = 0, at = optind;

	opterr = 0;
	for (; (result = getopt_long(argc, argv, "-:h", options, NULL)) != -1; at = optind) {
		enum option_id id = result == 'h' ? OPT_HELP : result - FIRST_ID;

		if (result == 1) {
			words[count++] = optarg;
			continue;
		}
		if (result == ':')
			fail(STATUS_USAGE, NULL, "%s needs a value", argv[at]);
		/* Not the value, which may be a secret that was typed by mistake. */
		if (result == '?' || !is_spelled_out(argv[at], id))
			fail(STATUS_USAGE, "try 'lunguard --help'", "unknown option %.*s",
			     (int)strcspn(argv[at], "="), argv[at]);
		if (call->options[id].count && optarg && !(repeatable & OPTION_BIT(id)))
			fail(STATUS_USAGE, NULL, "--%s is given twice", option_name(id));
		if (!call->options[id].values)
			call->options[id].values = must(calloc(argc + 1, sizeof(char *)));
		call->options[id].values[call->options[id].count++] = optarg ?: "";
	}
	call->nr_before_dashes = count;
	while (optind < argc)
		words[count++] = argv[optind++];
	return words;
}

/* For an option that this command needs exactly once. */
const char *require(const struct invocation *call, enum option_id id)
{
	if (call->options[id].count != 1)
		fail(STATUS_USAGE, "try --help", "give --%s%s", option_name(id),
		     call->options[id].count ? " once only" : "");
	return option(call, id);
}

void require_one_of(const struct invocation *call, option_set choices)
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
		fail(STATUS_USAGE, "try --help", "give exactly one of%s", names.data);
}

/* Refuse any of @dependents unless @id is given too. */
void require_with(const struct invocation *call, option_set dependents, enum option_id id)
{
	for (int other = 0; other < NR_OPTIONS && !option(call, id); other++)
		if (dependents & OPTION_BIT(other) && call->options[other].count)
			fail(STATUS_USAGE, "try --help", "--%s goes only with --%s",
			     option_name(other), option_name(id));
}

unsigned int parse_number(const char *text, unsigned int max, const char *what)
{
	unsigned long long number = strtoull(text, NULL, 10);

	if (!*text || text[strspn(text, "0123456789")] || number > max)
		fail(STATUS_USAGE, NULL, "can't use '%s': %s is a number from 0 to %u", text, what,
		     max);
	return number;
}

void parse_port(char port[LG_PORT_SIZE], const char *text)
{
	if (!lg_port_parse(port, text))
		fail(STATUS_USAGE,
		     "write FABRIC/WWN, such as iscsi/iqn.2026-01.org.example:store, or FABRIC/WWN/TAG; a * may stand for part of the WWN, or for the tag",
		     "'%s' is not a port's name or pattern", text);
}

unsigned int parse_lun(const char *text)
{
	return parse_number(text, LG_MAX_LUN, "a LUN");
}

/* UNIT[:ro], which leaves the LUN at 0. */
struct mapping parse_disk(const char *text)
{
	struct mapping mapping = { .unit = format("%s", text) };
	char *mode = strrchr(mapping.unit, ':');

	mapping.read_only = mode && !strcasecmp(mode, ":ro");
	if (mode && (mapping.read_only || !strcasecmp(mode, ":rw")))
		*mode = '\0';
	return mapping;
}

/* PATTERN[:ro], with the pattern as the module spells it. */
struct mapping parse_rule(const char *text)
{
	struct mapping mapping = parse_disk(text);
	char pattern[LG_RULE_SIZE];

	if (!lg_rule_parse(pattern, mapping.unit))
		fail(STATUS_USAGE,
		     "write NAME or PLUGIN/NAME in ASCII, with * for any run of characters; ? and [ ] mean nothing here",
		     "'%s' is not a pattern for backstores' names", text);
	free(mapping.unit);
	mapping.unit = format("%s", pattern);
	return mapping;
}

struct mapping parse_mapping(const char *text)
{
	AUTO_FREE char *number = must(strndup(text, strcspn(text, "=")));
	const char *unit = text + strlen(number);
	struct mapping mapping;

	if (!*unit || !unit[1])
		fail(STATUS_USAGE, "write --lun LUN=BACKSTORE, or LUN=BACKSTORE:ro",
		     "--lun %s names no disk", text);
	mapping = parse_disk(unit + 1);
	mapping.lun = parse_lun(number);
	return mapping;
}

enum lg_log_portion parse_portion(const char *text)
{
	static const char *const names[] = LG_LOG_PORTION_NAMES;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strcmp(text, names[i]))
			return i;
	fail(STATUS_USAGE, "the portions are key-overrides, invalid-keys and conflicts",
	     "the log has no portion '%s'", text);
}

enum lg_log_portion require_clearable_portion(const struct invocation *call)
{
	enum lg_log_portion portion = parse_portion(require(call, OPT_PORTION));

	if (portion == LG_LOG_KEY_OVERRIDES)
		fail(STATUS_USAGE, NULL, "key overrides can never be cleared from the log");
	return portion;
}

bool parse_revision(const struct invocation *call, uint64_t *revision)
{
	const char *text = option(call, OPT_IF_REVISION);

	if (!text)
		return false;
	errno = 0;
	*revision = strtoull(text, NULL, 10);
	if (!*text || text[strspn(text, "0123456789")] || errno)
		fail(STATUS_USAGE, "'lunguard show' tells the present one",
		     "can't use '%s': a revision is a number", text);
	return true;
}

uint16_t parse_seconds(const struct invocation *call)
{
	return parse_number(require(call, OPT_SECONDS), UINT16_MAX, "--seconds");
}

/* As it goes on the wire. */
uint64_t read_key(const struct invocation *call, enum option_id id)
{
	uint64_t key;

	secret_read(require(call, id), "management key", &key, sizeof(key));
	return key;
}

bool is_remote(const char *target)
{
	return target[0] == '/' || !strncmp(target, "iscsi://", strlen("iscsi://"));
}

/* Ask whether to go on, if there is someone to ask. */
bool confirm(const struct invocation *call)
{
	char answer[16] = "";

	if (option(call, OPT_YES) || option(call, OPT_FORCE) || !isatty(STDIN_FILENO))
		return true;
	fputs("Go ahead? [y/N] ", stderr);
	if (!fgets(answer, sizeof(answer), stdin))
		fputc('\n', stderr);
	answer[strcspn(answer, "\r\n")] = '\0';
	return !strcasecmp(answer, "y") || !strcasecmp(answer, "yes");
}
