// SPDX-License-Identifier: GPL-2.0
/* lunguard: one set of verbs for a local coordinator and for a target that is reached in band. */
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/interruption.h"
#include "lib/reporter.h"
#include "lib/secret.h"
#include "lunguard/admin/admin.h"
#include "lunguard/cbcs/cbcs.h"
#include "lunguard/doctor/doctor.h"
#include "lunguard/history/verbs.h"
#include "lunguard/logins/logins.h"
#include "lunguard/monitor/monitor.h"
#include "lunguard/names/verbs.h"
#include "lunguard/options/options.h"
#include "lunguard/report/show.h"
#include "lunguard/verbs/verbs.h"

static enum status new_secret(const char *path, size_t size)
{
	uint8_t secret[sizeof(struct lg_master_key)];
	int error;

	secret_generate(secret, size);
	error = secret_write(path, secret, size);
	explicit_bzero(secret, sizeof(secret));
	if (error)
		return secret_not_written(path, error);
	return STATUS_OK;
}

static enum status new_access_id(const struct invocation *call)
{
	return new_secret(call->file, LG_ACCESS_ID_SIZE);
}

static enum status new_key(const struct invocation *call)
{
	return new_secret(call->file, sizeof(uint64_t));
}

static enum status new_master_key(const struct invocation *call)
{
	return new_secret(call->file, sizeof(struct lg_master_key));
}

static enum status show_now_or_then(const struct invocation *call)
{
	return option(call, OPT_AT) ? local_show_at(call) : local_show(call);
}

#define HOSTS (OPT(HOST) | OPT(GROUP))
#define WHO (OPT(HOST) | OPT(ACCESS_ID_FILE))
#define CHANGES (OPT(YES) | OPT(DRY_RUN))
/* Any change on the server, and one in band that is a MANAGE ACL. */
#define LOCALLY (OPT(JSON) | OPT(IF_REVISION))
#define MANAGES OPT(IF_REVISION)
#define LOCAL_CHANGES (CHANGES | LOCALLY)
#define REPORTS (OPT(JSON) | OPT(SECRETS))
#define SWITCHES                                                                               \
	(OPT(MONITOR) | OPT(VOLATILE) | OPT(INBAND) | OPT(ALLOW_OVERRIDE) | OPT(WIRE_FORMAT) | \
	 OPT(LOGINS) | OPT(REQUIRE_CHAP))
#define REMOTE (OPT(KEY_FILE) | OPT(INITIATOR) | OPT(ISID) | OPT(CHAP_FILE) | OPT(SG_RAW))
#define AS_MASTER (OPT(MASTER_KEY_FILE) | OPT(ALGORITHM) | OPT(WRAPPED))

static const struct verb {
	const char *name;
	const char *operands; /* NAME is local, DEVICE is remote, and TARGET is either */
	const char *synopsis;
	const char *summary;
	verb_fn *local, *remote;
	option_set options, local_options, remote_options;
} verbs[] = {
	/* clang-format off */
	{ "create", "NAME", "--port FABRIC/WWN[/TAG]... [--volatile] [--inband] [--allow-override] [--monitor] [--logins any|granted] [--require-chap] [--wire-format spc4|99-245r7]",
	  "make a coordinator; nothing changes for hosts until the first grant",
	  local_create, NULL, OPT(PORT) | SWITCHES | OPT(JSON) },
	{ "adopt", "[NAME]", "--port FABRIC/WWN[/TAG]... [--monitor] [--no-chap]",
	  "guard ports, with each host's disks and CHAP secret as LIO has them now",
	  local_adopt, NULL, OPT(PORT) | OPT(NO_CHAP) | SWITCHES | LOCAL_CHANGES },
	{ "destroy", "NAME", "[--force]", "remove it, and open its ports as LIO has them",
	  local_destroy, NULL, LOCAL_CHANGES | OPT(FORCE) },
	{ "set", "NAME", "[--add-port P] [--remove-port P] [--[no-]inband] [--[no-]allow-override] [--[no-]monitor] [--logins any|granted] [--[no-]require-chap] [--volatile|--durable] [--wire-format spc4|99-245r7]",
	  "change its ports and switches", local_set, NULL,
	  CHANGES | SWITCHES | OPT(FORCE) | OPT(ADD_PORT) | OPT(REMOVE_PORT) | OPT(DURABLE) |
	  OPT(NO_MONITOR) | OPT(NO_INBAND) | OPT(NO_ALLOW_OVERRIDE) | OPT(NO_REQUIRE_CHAP) | LOCALLY },
	{ "grant", "TARGET", "--host HOST...|--group GROUP|--access-id-file F --lun LUN=BACKSTORE[:ro]... [--no-replace]|--disk BACKSTORE[:ro]... [--exclusive|--take]|--match PATTERN[:ro]...|--all [--for 2h|--until TIME] [--force]",
	  "give a host or a group disks", local_grant, remote_grant,
	  CHANGES | MANAGES | WHO | OPT(LUN) | OPT(ALL),
	  OPT(FORCE) | OPT(JSON) | OPT(DISK) | OPT(EXCLUSIVE) | OPT(TAKE) | OPT(NO_REPLACE) | OPT(MATCH) |
	  OPT(GROUP) | OPT(FOR) | OPT(UNTIL) },
	{ "revoke", "TARGET", "--host HOST...|--group GROUP|--access-id-file F [--lun LUN...|--disk BACKSTORE... [--if-granted] [--release]|--match PATTERN...] [--unsaved]",
	  "take some or all of them away", local_revoke, remote_revoke,
	  CHANGES | MANAGES | WHO | OPT(LUN),
	  OPT(FORCE) | OPT(UNSAVED) | OPT(JSON) | OPT(DISK) | OPT(IF_GRANTED) | OPT(RELEASE) | OPT(MATCH) | OPT(GROUP) },
	{ "host add", "[NAME] ALIAS", "[--initiator I]... [--comment TEXT]",
	  "name a host, or give it a further initiator, which gets its disks",
	  local_host_add, NULL, LOCAL_CHANGES | OPT(INITIATOR) | OPT(COMMENT) | OPT(FORCE) },
	{ "host remove", "[NAME] ALIAS", "[--initiator I]...",
	  "remove a host, or only those initiators, with their grants and login rules",
	  local_host_remove, NULL, LOCAL_CHANGES | OPT(INITIATOR) },
	{ "host rename", "[NAME] ALIAS NEW", "", "call a host otherwise", local_host_rename, NULL, LOCAL_CHANGES },
	{ "host replace", "[NAME] ALIAS", "--initiator OLD --with NEW", "put one initiator in another's place",
	  local_host_replace, NULL, LOCAL_CHANGES | OPT(INITIATOR) | OPT(WITH) },
	{ "group add", "[NAME] GROUP", "[--host HOST]... [--comment TEXT]",
	  "make a group, or add hosts, which get its disks",
	  local_group_add, NULL, LOCAL_CHANGES | OPT(HOST) | OPT(COMMENT) | OPT(FORCE) },
	{ "group remove", "[NAME] GROUP", "[--host HOST]...", "remove a group, or only those hosts, which lose its disks",
	  local_group_remove, NULL, LOCAL_CHANGES | OPT(HOST) | OPT(UNSAVED) },
	{ "group rename", "[NAME] GROUP NEW", "", "call a group otherwise", local_group_rename, NULL, LOCAL_CHANGES },
	{ "prune", "NAME", "[--dry-run]", "list the grants of disks that are gone, and revoke them",
	  local_prune, NULL, LOCAL_CHANGES },
	{ "release", "NAME", "--host HOST [--lun LUN...]", "open the LUNs that were closed as moved",
	  local_release, NULL, LOCAL_CHANGES | WHO | OPT(GROUP) | OPT(LUN) },
	{ "suspend", "TARGET", "--host HOST [--unsaved]", "keep a host from every disk, whatever it is granted",
	  local_suspend, remote_suspend, HOSTS | CHANGES, OPT(UNSAVED) | LOCALLY },
	{ "resume", "TARGET", "--host HOST", "give it back what it had",
	  local_resume, remote_resume, HOSTS | CHANGES, LOCALLY },
	{ "suspended", "TARGET", "[--host HOST] [--json]", "list the suspended hosts, or tell of one",
	  local_suspended, remote_suspended, HOSTS | OPT(JSON) },
	{ "chap new", "FILE", "[--mutual]", "write a random CHAP name and secret", new_chap, NULL, OPT(MUTUAL) },
	{ "chap set", "NAME", "--host HOST --chap-file F [--keep-old]", "make a host prove its name at each login",
	  local_chap_set, NULL, HOSTS | OPT(CHAP_FILE) | OPT(KEEP_OLD) | LOCAL_CHANGES },
	{ "chap clear", "NAME", "--host HOST", "forget its secret",
	  local_chap_clear, NULL, HOSTS | LOCAL_CHANGES },
	{ "chap adopt", "NAME", "", "take over the secrets of the node ACLs at its ports",
	  local_chap_adopt, NULL, LOCAL_CHANGES },
	{ "restrict", "NAME", "--host HOST [--from NETWORK]... [--via PORT]...",
	  "say where a host may log in from, and at which ports; with neither, anywhere",
	  local_restrict, NULL, HOSTS | OPT(FROM) | OPT(VIA) | LOCAL_CHANGES },
	{ "admit", "NAME", "--host HOST [--remove]", "let a host log in with no grant, to enroll, use a token or manage",
	  local_admit, NULL, HOSTS | OPT(REMOVE) | LOCAL_CHANGES },
	{ "logout", "NAME", "--host HOST", "end a host's iSCSI sessions",
	  local_logout, NULL, HOSTS | LOCAL_CHANGES },
	{ "drain", "TARGET", "[--timeout SECONDS] [--json]", "wait until no forbidden write is running",
	  local_drain, remote_drain, OPT(TIMEOUT) | OPT(JSON) },
	{ "claim", "NAME BACKSTORE", "", "give a refused disk the NAA name or default LUN of one that is gone",
	  local_claim, NULL, LOCAL_CHANGES },
	{ "show", "[TARGET]", "[--host HOST...] [--group GROUP] [--disk BACKSTORE...] [--at REVISION|TIME] [--json] [--secrets]",
	  "show who has what, or had", show_now_or_then, remote_show, REPORTS, HOSTS | OPT(DISK) | OPT(AT) },
	{ "history", "[NAME]", "[--host HOST...] [--group GROUP] [--disk BACKSTORE...] [--since TIME] [--until TIME] [--json]",
	  "list the changes of the policy, with who made them and why", local_history, NULL,
	  HOSTS | OPT(DISK) | OPT(SINCE) | OPT(UNTIL) | OPT(JSON) },
	{ "rollback", "NAME", "--to REVISION|TIME|--undo REVISION [--dry-run] [--force]",
	  "go back to an earlier policy, or undo one change", local_rollback, NULL,
	  LOCAL_CHANGES | OPT(TO) | OPT(UNDO) | OPT(FORCE) },
	{ "explain", "[NAME] HOST [LUN|DISK]", "[--disk BACKSTORE] [--from ADDRESS] [--json]",
	  "say why a READ or a WRITE is allowed or refused; with no LUN and no disk, a login",
	  local_explain, NULL, OPT(JSON) | OPT(DISK) | OPT(FROM) },
	{ "doctor", "", "[--json]", "look for what leaves disks open, and say what to do",
	  local_doctor, NULL, OPT(JSON) },
	{ "stats", "[NAME]", "[--json|--prometheus [--top N]]", "show the counters",
	  local_stats, NULL, OPT(JSON) | OPT(PROMETHEUS) | OPT(TOP) },
	{ "top", "[NAME]", "[--interval SECONDS] [--count N] [--json]", "show which host is loading which disk",
	  local_top, NULL, OPT(JSON) | OPT(INTERVAL) | OPT(COUNT) },
	{ "unused", "[NAME]", "[--for 30d] [--host HOST...] [--group GROUP] [--disk BACKSTORE...] [--json]",
	  "list the grants that have not been used for so long", local_unused, NULL,
	  OPT(JSON) | OPT(FOR) | HOSTS | OPT(DISK) },
	{ "export", "[TARGET]", "[--secrets]", "print the grants as a policy file",
	  local_export, remote_export, OPT(SECRETS) },
	{ "apply", "[TARGET] FILE", "[--dry-run|--check] [--force]", "make the grants what a policy file says",
	  local_apply, remote_apply, CHANGES | MANAGES | OPT(CHECK), OPT(FORCE) | OPT(JSON) },
	{ "enable", "TARGET", "", "turn access controls on, granting nothing",
	  local_enable, remote_enable, CHANGES | MANAGES, OPT(JSON) },
	{ "disable", "TARGET", "", "turn them off, and forget every grant",
	  local_disable, remote_disable, CHANGES, OPT(FORCE) | LOCALLY },
	{ "access-id new", "FILE", "", "write a random AccessID", new_access_id },
	{ "enroll", "DEVICE", "--access-id-file F", "take up an AccessID's disks",
	  NULL, remote_enroll, OPT(ACCESS_ID_FILE) | OPT(DRY_RUN) },
	{ "cancel", "TARGET", "[--host HOST|--access-id-file F]",
	  "end this host's enrollment or, locally, another's",
	  local_cancel, remote_cancel, CHANGES, WHO | OPT(GROUP) | OPT(UNSAVED) | LOCALLY },
	{ "flush", "TARGET", "", "make every enrolled host enroll again",
	  local_flush, remote_flush, CHANGES | MANAGES, OPT(UNSAVED) | OPT(JSON) },
	{ "token request", "DEVICE", "--lun LUN --token-file F [--access-id-file F]",
	  "get a proxy token for one of this host's disks",
	  NULL, remote_token_request, OPT(LUN) | OPT(TOKEN_FILE) | OPT(ACCESS_ID_FILE) },
	{ "token assign", "DEVICE", "--token-file F --lun LUN", "use a token's disk at that LUN",
	  NULL, remote_token_assign, OPT(LUN) | OPT(TOKEN_FILE) | OPT(DRY_RUN) },
	{ "token release", "DEVICE", "--lun LUN", "give that LUN up",
	  NULL, remote_token_release, OPT(LUN) | OPT(DRY_RUN) },
	{ "token revoke", "TARGET", "--token-file F|--token FINGERPRINT|--lun LUN|--all",
	  "end tokens, and the LUNs made from them", local_token_revoke, remote_token_revoke,
	  CHANGES | OPT(TOKEN_FILE) | OPT(TOKEN) | OPT(ALL), OPT(UNSAVED) | LOCALLY, OPT(LUN) },
	{ "token list", "TARGET", "[--json] [--secrets]", "list the live tokens",
	  local_token_list, remote_token_list, REPORTS },
	{ "log clear", "TARGET", "--portion invalid-keys|conflicts", "clear a portion of the log",
	  local_log_clear, remote_log_clear, OPT(PORTION) | OPT(DRY_RUN), LOCALLY },
	{ "log", "[TARGET]", "[--portion P|--events|--follow] [--json] [--secrets]",
	  "show the standard's log, newest first; or changes and refusals, as they happen",
	  local_log, remote_log, REPORTS | OPT(PORTION), OPT(FOLLOW) | OPT(EVENTS) },
	{ "key new", "FILE", "", "write a random management key", new_key },
	{ "key set", "TARGET", "--new-key-file F", "change the management key",
	  local_key_set, remote_key_set, OPT(NEW_KEY_FILE) | OPT(DRY_RUN) | MANAGES, OPT(JSON) },
	{ "key override", "DEVICE", "--new-key-file F", "replace a lost key, if the timer allows",
	  NULL, remote_key_override, OPT(NEW_KEY_FILE) | OPT(DRY_RUN) },
	{ "timer set", "TARGET", "--seconds N", "set the override lockout timer",
	  local_timer_set, remote_timer_set, OPT(SECONDS) | OPT(DRY_RUN), LOCALLY },
	{ "timer restart", "TARGET", "", "restart it; this needs no key",
	  local_timer_restart, remote_timer_restart, OPT(DRY_RUN), LOCALLY },
	{ "timer", "TARGET", "[--json]", "show it", local_timer, remote_timer, OPT(JSON) },
	{ "backup", "NAME FILE", "", "write its whole state, secrets included", local_backup },
	{ "restore", "NAME FILE", "[--port P...] [--volatile] [--force] [--dry-run]",
	  "make a coordinator from a backup", local_restore, NULL,
	  LOCAL_CHANGES | OPT(PORT) | OPT(VOLATILE) | OPT(FORCE) },
	{ "cbcs new-master-key", "FILE", "", "write a random CbCS master key", new_master_key },
	{ "cbcs enable", "TARGET BACKSTORE", "[--master-key-file F] [--method capkey|nosec] [--[no-]wrapped-only] [--force]",
	  "make a disk obey only commands that a credential allows",
	  local_cbcs_enable, remote_cbcs_enable, OPT(MASTER_KEY_FILE) | OPT(METHOD),
	  LOCAL_CHANGES | OPT(FORCE) | OPT(WRAPPED_ONLY) | OPT(NO_WRAPPED_ONLY), AS_MASTER },
	{ "cbcs disable", "TARGET BACKSTORE", "", "end that and forget its keys; in band, set NOSEC",
	  local_cbcs_disable, remote_cbcs_disable, 0, LOCAL_CHANGES, AS_MASTER },
	{ "cbcs status", "TARGET [BACKSTORE]", "[--json]", "show methods, tags, keys and credentials",
	  local_cbcs_status, remote_cbcs_status, OPT(JSON), 0, AS_MASTER | OPT(CREDENTIAL_FILE) },
	{ "cbcs set-master-key", "NAME [BACKSTORE]", "--master-key-file F",
	  "install a master key; without a backstore, the coordinator's",
	  local_cbcs_set_master_key, NULL, LOCAL_CHANGES | OPT(MASTER_KEY_FILE) },
	{ "cbcs change-master-key", "TARGET [BACKSTORE]", "--new-key-file F [--group 2048|3072|4096]",
	  "agree on a new master key, and write it to F; all credentials end",
	  local_cbcs_change_master_key, remote_cbcs_change_master_key, OPT(NEW_KEY_FILE), LOCAL_CHANGES,
	  AS_MASTER | OPT(GROUP) },
	{ "cbcs set-key", "TARGET [BACKSTORE]", "--new-key-file F [--key-version N]",
	  "make a working key, and write it to F", local_cbcs_set_key, remote_cbcs_set_key,
	  OPT(NEW_KEY_FILE) | OPT(KEY_VERSION), LOCAL_CHANGES, AS_MASTER },
	{ "cbcs invalidate-key", "TARGET [BACKSTORE]", "--key-version N [--unsaved]",
	  "end a working key and its credentials", local_cbcs_invalidate_key,
	  remote_cbcs_invalidate_key, OPT(KEY_VERSION), LOCAL_CHANGES | OPT(UNSAVED), AS_MASTER },
	{ "cbcs revoke", "TARGET BACKSTORE", "[--tag HEX] [--unsaved]",
	  "end a disk's credentials by changing its policy access tag",
	  local_cbcs_revoke, remote_cbcs_revoke, OPT(TAG), LOCAL_CHANGES | OPT(UNSAVED), AS_MASTER },
	{ "cbcs issue", "TARGET [BACKSTORE]", "--working-key-file F [--key-version N] --allow read,write --expires 1h --credential-file F",
	  "write a credential; TARGET may also be a disk's NAA name",
	  local_cbcs_issue, remote_cbcs_issue,
	  OPT(WORKING_KEY_FILE) | OPT(KEY_VERSION) | OPT(ALLOW) | OPT(EXPIRES) | OPT(TAG) | OPT(AUDIT) |
	  OPT(METHOD) | OPT(ALGORITHM) | OPT(CREDENTIAL_FILE), 0, OPT(WRAPPED) },
	{ "cbcs inspect", "FILE", "[--json]", "show what a credential allows", cbcs_inspect, NULL,
	  OPT(JSON) },
	{ "cbcs attach", "DEVICE", "--credential-file F", "let this host's path to a disk use a credential",
	  NULL, remote_cbcs_attach, OPT(CREDENTIAL_FILE) },
	{ "cbcs detach", "DEVICE", "", "drop that path's credentials", NULL, remote_cbcs_detach },
	{ "cbcs send", "DEVICE", "--credential-file F --cdb HEX [--read BYTES|--data-file F]",
	  "send one wrapped command to an iscsi:// URL", NULL, remote_cbcs_send,
	  OPT(CREDENTIAL_FILE) | OPT(CDB) | OPT(READ) | OPT(DATA_FILE) },
	/* clang-format on */
};

/* Each change on the server takes a reason. */
static option_set local_options_of(const struct verb *verb)
{
	option_set all = verb->options | verb->local_options;

	return all | (all & OPT(IF_REVISION) || verb->local == local_create ? OPT(REASON) : 0);
}

static void print_options(const struct verb *verb)
{
	option_set all = local_options_of(verb) |
			 (verb->remote ? verb->remote_options | REMOTE : 0);

	fputs(all ? "\nOptions:" : "", stdout);
	for (int id = 0; id < NR_OPTIONS; id++)
		if (all & OPTION_BIT(id))
			printf(" --%s", option_name(id));
	fputs(all ? "\n" : "", stdout);
}

static void print_help(const struct verb *only)
{
	if (!only)
		puts("Usage: lunguard COMMAND ...\n");
	for (const struct verb *verb = verbs; verb < verbs + ARRAY_SIZE(verbs); verb++)
		if (!only || verb == only)
			printf("%s%s %s%s%s\n        %s\n", only ? "Usage: lunguard " : "  ",
			       verb->name, verb->operands, *verb->synopsis ? " " : "",
			       verb->synopsis, verb->summary);
	if (only)
		print_options(only);
	puts("\nNAME is a coordinator on this server. DEVICE is /dev/sgN or\n"
	     "iscsi://HOST[:PORT]/TARGET-NAME/LUN. TARGET is either.\n"
	     "The only coordinator need not be named. A HOST is an initiator's name or an ALIAS,\n"
	     "and --group GROUP stands for all its hosts.\n"
	     "With a DEVICE: --key-file F, --initiator IQN, --isid N, --chap-file F, --sg-raw.\n"
	     "For CbCS a DEVICE takes no BACKSTORE, but --master-key-file F, --algorithm A, --wrapped.\n"
	     "With a change: --yes, --dry-run, --if-revision N, --reason TEXT. See lunguard(8).");
}

/* Moves *@words past its one or two words. */
static enum status find_verb(const struct invocation *call, char ***words,
			     const struct verb **found)
{
	/* "log -- clear" is about a coordinator of that name. */
	bool is_operand = call->nr_before_dashes == 1 && (*words)[1] && !(*words)[2];
	AUTO_FREE char *two = format("%s %s", (*words)[0], is_operand ? "" : (*words)[1] ?: "");

	for (const struct verb *verb = verbs; verb < verbs + ARRAY_SIZE(verbs); verb++) {
		bool is_pair = strchr(verb->name, ' ');

		if (!strcmp(verb->name, is_pair ? two : (*words)[0])) {
			*words += 1 + is_pair;
			*found = verb;
			return STATUS_OK;
		}
	}
	return fail(STATUS_USAGE, "'lunguard --help' lists them", "there is no command '%s'",
		    (*words)[1] ? two : (*words)[0]);
}

static size_t count_words(char **words)
{
	size_t count = 0;

	while (words[count])
		count++;
	return count;
}

/* Where the name may be left out of a command that needs one. */
static enum status the_only_coordinator(char **name)
{
	static char only[NAME_MAX + 1];
	AUTO_JSON json_object *all = NULL;
	size_t count;

	TRY(configfs_require_module());
	TRY(configfs_list(NULL, &all));
	count = json_object_array_length(all);
	if (count != 1)
		return fail(count ? STATUS_USAGE : STATUS_NOT_FOUND,
			    count ? "name one; 'lunguard show' lists them" :
				    "'lunguard create' makes one",
			    count ? "there are several coordinators" : "there is no coordinator");
	snprintf(only, sizeof(only), "%s", field(json_object_array_get_idx(all, 0), "name"));
	*name = only;
	return STATUS_OK;
}

static enum status has_one_other_coordinator(const char *name, bool *found)
{
	AUTO_JSON json_object *all = NULL;

	if (!access(CONFIGFS_ROOT, F_OK))
		TRY(configfs_list(NULL, &all));
	*found = all && json_object_array_length(all) == 1 &&
		 !field_is(json_object_array_get_idx(all, 0), "name", name);
	return STATUS_OK;
}

/* Whether @words lack the name of a coordinator that exists, where @verb asks for one. */
static enum status omits_name(const struct verb *verb, char **words, bool *omits)
{
	struct lg_naa naa;
	char *only;

	if (!verb->local || verb->local == local_create ||
	    (strncmp(verb->operands, "NAME", 4) != 0 && strncmp(verb->operands, "TARGET", 6) != 0))
		return STATUS_OK;
	if (!*words)
		*omits = !strstr(verb->operands, " FILE") && !strstr(verb->operands, " BACKSTORE");
	if (count_words(words) != 1)
		return STATUS_OK;
	/* One word of two. If it may be the target, it is the other that is missing. */
	if (strstr(verb->operands, " FILE")) {
		*omits = !lg_is_name(*words);
		return !*omits && strchr(*words, '.') ? has_one_other_coordinator(*words, omits) :
							STATUS_OK;
	}
	if (!strstr(verb->operands, "BACKSTORE") || is_remote(*words) ||
	    (verb->local == local_cbcs_issue && lg_naa_parse(&naa, *words)))
		return STATUS_OK;
	if (strchr(verb->operands, '['))
		return has_one_other_coordinator(*words, omits);
	TRY(the_only_coordinator(&only));
	*omits = strcmp(*words, only) != 0;
	return STATUS_OK;
}

/* Return: how many of the last @words are names of hosts and groups, LUNs or disks. */
static size_t count_others(const struct verb *verb, char **words)
{
	size_t count = count_words(words);
	struct lg_id id;

	if (strstr(verb->operands, " ALIAS") || strstr(verb->operands, " GROUP"))
		return strstr(verb->operands, " NEW") ? 2 : 1;
	if (verb->local != local_explain)
		return 0;
	/* Of two, the first may be a coordinator or a host. */
	if (count == 2 && (host_parse(&id, words[1]) ||
			   (configfs_exists(words[0]) && words[1][strspn(words[1], "0123456789")])))
		return 1;
	return count == 1 ? 1 : 2;
}

static bool needs_one_coordinator(const struct verb *verb, const struct invocation *call)
{
	if (verb->local == local_log)
		return !option(call, OPT_FOLLOW) && !option(call, OPT_EVENTS);
	return verb->local == local_apply || verb->local == local_export ||
	       verb->local == local_history || option(call, OPT_AT) ||
	       strstr(verb->operands, " ALIAS") || strstr(verb->operands, " GROUP");
}

static enum status take_operands(const struct verb *verb, struct invocation *call, char **words)
{
	bool has_file = strstr(verb->operands, "FILE"), is_optional = verb->operands[0] == '[';
	bool has_target = *verb->operands && strcmp(verb->operands, "FILE") != 0, has_unit;
	size_t others = count_others(verb, words);
	bool omits = false;

	TRY(omits_name(verb, words, &omits));
	if (omits)
		TRY(the_only_coordinator(&call->target));
	else if (has_target && *words && (!is_optional || count_words(words) > has_file + others))
		call->target = *words++;
	has_unit = strstr(verb->operands, "BACKSTORE") && call->target && !is_remote(call->target);
	if (has_unit && *words)
		call->unit = *words++;
	if (has_file && *words)
		call->file = *words++;
	call->words = words;
	if (count_words(words) != others || (has_file && !call->file) ||
	    (has_unit && !call->unit && !strchr(verb->operands, '[')) ||
	    (has_target && !call->target && !is_optional))
		return fail(STATUS_USAGE, NULL, "usage: lunguard %s %s %s", verb->name,
			    verb->operands, verb->synopsis);
	if (!call->target && needs_one_coordinator(verb, call))
		TRY(the_only_coordinator(&call->target));
	if (!call->target && verb->local == local_adopt)
		call->target = "main";
	return STATUS_OK;
}

/* Whether an operator may run it. The reporter would refuse whatever else it needed. */
static bool only_looks(const struct verb *verb, const struct invocation *call)
{
	static verb_fn *const reports[] = { show_now_or_then, local_explain,	local_stats,
					    local_top,	      local_unused,	local_doctor,
					    local_export,     local_history,	local_log,
					    local_suspended,  local_token_list, local_timer,
					    local_cbcs_status };

	if (option(call, OPT_SECRETS))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(reports); i++)
		if (verb->local == reports[i])
			return true;
	return verb->local == local_apply && option(call, OPT_CHECK);
}

static enum status run(const struct verb *verb, const struct invocation *call)
{
	bool remote = verb->remote && call->target && is_remote(call->target);
	option_set allowed = remote ? verb->options | verb->remote_options | REMOTE :
				      local_options_of(verb);
	unsigned int losses = 0;
	enum status status;

	if (!remote && !verb->local)
		return fail(STATUS_USAGE, "name /dev/sgN or an iscsi:// URL",
			    "'%s' is for a host to send, and can't be done to a local coordinator",
			    verb->name);
	for (int id = 0; id < NR_OPTIONS; id++)
		if (call->options[id].count && !(allowed & OPTION_BIT(id)))
			return fail(STATUS_USAGE, "try --help", "--%s does not go with '%s'%s",
				    option_name(id), verb->name,
				    !verb->local || !verb->remote ? "" :
				    remote			  ? " on a device" :
								    " on a local coordinator");
	if (!remote && only_looks(verb, call))
		reporter_use();
	while ((status = (remote ? verb->remote : verb->local)(call)) == STATUS_OVERTAKEN)
		TRY(back_off(&losses));
	return status;
}

int main(int argc, char **argv)
{
	static char *bare[] = { "show", NULL, NULL };
	static struct invocation call;
	const struct verb *verb;
	static char **words;
	char **rest;

	die_with(exit);
	if (argc == 2 && !strcmp(argv[1], "--version"))
		return puts("lunguard " VERSION) < 0;
	/* A core file would hold keys. */
	prctl(PR_SET_DUMPABLE, 0);

	words = must(calloc(argc + 1, sizeof(*words)));
	TRY(parse_options(&call, argc, argv, words));
	if (*words ? !strcmp(*words, "help") : option(&call, OPT_HELP) != NULL) {
		print_help(NULL);
		return STATUS_OK;
	}
	rest = *words ? words : bare;
	TRY(find_verb(&call, &rest, &verb));
	if (option(&call, OPT_HELP)) {
		print_help(verb);
		return STATUS_OK;
	}
	TRY(take_operands(verb, &call, rest));
	if ((verb->options | verb->local_options) & (OPT(YES) | OPT(DRY_RUN)) ||
	    verb->local == local_create)
		interruption_tells(NOTHING_CHANGED);
	TRY(run(verb, &call));
	return output_flush();
}
