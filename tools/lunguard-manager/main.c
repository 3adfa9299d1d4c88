// SPDX-License-Identifier: GPL-2.0
/* lunguard-manager: the CbCS security manager, and the commands that steer it. */
#include <getopt.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "lib/health.h"
#include "lunguard-manager/config/settings.h"
#include "lunguard-manager/control.h"
#include "lunguard-manager/pki/authority.h"
#include "lunguard-manager/pki/summary.h"
#include "lunguard-manager/restart.h"
#include "lunguard-manager/server.h"
#include "lunguard-manager/status.h"
#include "lunguard-manager/store/backup.h"
#include "lunguard-manager/store/policy.h"
#include "lunguard-manager/store/units.h"
#include "lunguard-manager/target/lease.h"
#include "lunguard-manager/target/worker.h"
#include "lunguard-manager/upkeep.h"

#define CONFIG_FILE "/etc/lunguard/manager.json"
#define CERTIFICATE_LIFETIME "730d"

enum {
	CLIENT = 1 << 8,
	EXPIRES = 1 << 9,
	JSON = 1 << 10,
	ALL = 1 << 11,
	NONE = 1 << 12,
	PROMETHEUS = 1 << 13,
	CHECK = 1 << 14,
	NO_RENEW = 1 << 15,
	FINISH = 1 << 16,
	FORCE = 1 << 17,
	CAN_SERVE = 1 << 18,
};

struct call {
	const char *command;
	char **operands;
	int given;
	const char *client, *expires;
};

/* A damaged key file has been told of. It stops only its own unit, so serve goes on. */
static enum status check(const struct call *call)
{
	AUTO_JSON json_object *status = must(json_object_new_object());
	AUTO_FREE char *mistake = settings_check_schedule();

	if (mistake)
		return fail(STATUS_USAGE, NULL, "%s", mistake);
	TRY(policy_check());
	units_load();
	TRY(settings_read_secrets());
	if (call->given & CAN_SERVE)
		return server_prepare();
	report_certificates(status);
	print_certificates(status);
	problems_say(status);
	for_each_target(target) for_each_lu_at(lu, target) if (lu->damaged) return STATUS_FAILED;
	return STATUS_OK;
}

/* Other threads are at work. The store is safe at any moment, but exit handlers are not. */
static _Noreturn void stop(enum status status)
{
	_exit(status);
}

static enum status serve(const struct call *call)
{
	AUTO_FREE char *keys = format("%s/keys", settings.directory);
	int signals;

	TRY(daemon_claim(settings.directory, &signals));
	TRY(directory_make_private(keys));
	TRY(policy_start());
	units_load();
	TRY(settings_read_secrets());
	TRY(server_prepare());
	lease_prepare(stop);
	restart_prepare();
	upkeep_start();
	thread_start(summarize_ahead, NULL);
	for (size_t i = 0; i < settings.count; i++)
		worker_start(&settings.targets[i]);
	TRY(daemon_serve(settings.directory, control_answer));
	server_run(signals, control_hang_up);
	stop(STATUS_OK);
}

static enum status init(const struct call *call)
{
	return authority_init(call->operands);
}

static enum status issue(const struct call *call)
{
	if (!duration_parse(call->expires))
		return fail(STATUS_USAGE, "write it " DURATION_HINT, "can't use '%s' for --expires",
			    call->expires);
	return authority_issue(call->operands[0], call->operands[1], duration_parse(call->expires),
			       !(call->given & NO_RENEW));
}

static enum status replace_authority(const struct call *call)
{
	if (call->given == FORCE)
		return fail(STATUS_USAGE, "try --help", "--force goes with --finish");
	if (call->given & FINISH)
		return authority_finish_replacement(call->given & FORCE);
	return authority_begin_replacement();
}

static enum status make_backup(const struct call *call)
{
	return backup(call->operands[0]);
}

static enum status restore_backup(const struct call *call)
{
	if (!call->operands[0] || call->given == (ALL | NONE) || (call->given && call->operands[1]))
		return fail(STATUS_USAGE, "try --help",
			    "name a file, and then either clients, or --all, or --none");
	return restore(call->operands[0],
		       call->given & ALL  ? ADMIT_ALL :
		       call->given & NONE ? ADMIT_NONE :
					    ADMIT_NAMED,
		       call->operands + 1);
}

static enum status ask(const struct call *call, json_object **reply)
{
	AUTO_JSON json_object *request = must(json_object_new_object());
	json_object *names = row_add_rows(request, "names");

	row_set(request, "command", call->command);
	if (call->client)
		json_object_object_add(request, "client", json_object_new_string(call->client));
	for (char **name = call->operands; *name; name++)
		json_object_array_add(names, json_object_new_string(*name));
	return (strcmp(call->command, "reload") ? daemon_ask : daemon_ask_across_restart)(
		settings.directory, request, reply);
}

static enum status tell(const struct call *call)
{
	AUTO_JSON json_object *reply = NULL;

	return ask(call, &reply);
}

static enum status order(const struct call *call)
{
	if (*call->operands ? call->given & ALL : !(call->given & (ALL | CLIENT)))
		return fail(STATUS_USAGE, "try --help", "name units or targets, or give --all");
	return tell(call);
}

static enum status status(const struct call *call)
{
	AUTO_JSON json_object *reply = NULL;

	if (call->given & JSON && call->given & PROMETHEUS)
		return fail(STATUS_USAGE, "try --help", "give --json or --prometheus, not both");
	TRY(ask(call, &reply));
	if (call->given & JSON) {
		puts(json_pretty(reply));
	} else if (call->given & PROMETHEUS) {
		print_metrics(reply);
	} else {
		print_units(reply);
		putchar('\n');
		print_certificates(reply);
	}
	if ((!call->given || call->given & CHECK) && problems_say(reply) && call->given)
		return STATUS_FAILED;
	return STATUS_OK;
}

static const struct command_row {
	const char *name, *synopsis, *summary;
	enum status (*run)(const struct call *call);
	int operands; /* -1 for any number */
	int options;
} commands[] = {
	/* clang-format off */
	{ "init", "[HOST-NAME...]", "make the authority, and the server's certificate for those names too", init, -1 },
	{ "issue", "CLIENT FILE [--expires " CERTIFICATE_LIFETIME "] [--no-renew]", "write a client's key and certificate", issue, 2, EXPIRES | NO_RENEW },
	{ "replace-authority", "[--finish [--force]]", "move every certificate to a new authority, in two steps", replace_authority, 0, FINISH | FORCE },
	{ "backup", "FILE", "write the store to a new file", make_backup, 1 },
	{ "restore", "FILE [CLIENT...|--all|--none]", "fill in what the store lacks, and let those clients back in", restore_backup, -1, ALL | NONE },
	{ "check", "[--can-serve]", "look for mistakes in the configuration, the policy and the store", check, 0, CAN_SERVE },
	{ "serve", "", "be the manager", serve },
	{ "status", "[--json|--prometheus] [--check]", "show each unit's keys and state, and each certificate's expiry", status, 0, JSON | PROMETHEUS | CHECK },
	{ "reload", "", "put the configuration and the policy file in force", tell },
	{ "revoke", "UNIT...|--all|--client CLIENT [UNIT...]", "reload the policy, or revoke a client's certificates; then end the units' credentials", order, -1, ALL | CLIENT },
	{ "rotate", "UNIT...|--all", "sign with a new working key", order, -1, ALL },
	{ "change-master-key", "UNIT...|--all", "agree on a new master key; hosts then get new credentials", order, -1, ALL },
	/* clang-format on */
};

static int print_help(void)
{
	puts("Usage: lunguard-manager [--config FILE] COMMAND\n");
	for (const struct command_row *row = commands; row < commands + ARRAY_SIZE(commands); row++)
		printf("  %s%s%s\n        %s\n", row->name, *row->synopsis ? " " : "",
		       row->synopsis, row->summary);
	return puts("\nA UNIT is TARGET/UNIT, or TARGET for all of its units. See lunguard-manager(8).") <
	       0;
}

static enum status find_command(const struct call *call, int nr_operands,
				const struct command_row **found)
{
	for (const struct command_row *row = commands; row < commands + ARRAY_SIZE(commands);
	     row++) {
		if (strcmp(row->name, call->command) != 0)
			continue;
		if (call->given & ~row->options ||
		    (row->operands >= 0 && row->operands != nr_operands))
			return fail(STATUS_USAGE, NULL, "usage: lunguard-manager %s %s", row->name,
				    row->synopsis);
		*found = row;
		return STATUS_OK;
	}
	return fail(STATUS_USAGE, "try --help", "there is no command '%s'", call->command);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "client", required_argument, NULL, CLIENT },
		{ "expires", required_argument, NULL, EXPIRES },
		{ "json", no_argument, NULL, JSON },
		{ "all", no_argument, NULL, ALL },
		{ "none", no_argument, NULL, NONE },
		{ "prometheus", no_argument, NULL, PROMETHEUS },
		{ "check", no_argument, NULL, CHECK },
		{ "no-renew", no_argument, NULL, NO_RENEW },
		{ "finish", no_argument, NULL, FINISH },
		{ "force", no_argument, NULL, FORCE },
		{ "can-serve", no_argument, NULL, CAN_SERVE },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	struct call call = { .expires = CERTIFICATE_LIFETIME };
	const struct command_row *command;
	const char *config = NULL;
	int option;

	die_with(exit);
	opterr = 0;
	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == 'h')
			return print_help();
		if (option == 'V')
			return puts("lunguard-manager " VERSION) < 0;
		if (option == '?' || call.given & option)
			return fail(STATUS_USAGE, "try --help", "can't use '%s' there",
				    argv[optind - 1]);
		config = option == 'c' ? optarg : config;
		call.client = option == CLIENT ? optarg : call.client;
		call.expires = option == EXPIRES ? must(optarg) : call.expires;
		call.given |= option == 'c' ? 0 : option;
	}
	if (optind == argc)
		return fail(STATUS_USAGE, "try --help", "name a command");
	call.command = argv[optind];
	call.operands = argv + optind + 1;
	TRY(find_command(&call, argc - optind - 1, &command));

	prctl(PR_SET_DUMPABLE, 0);
	TRY(settings_load(config ?: CONFIG_FILE,
			  !config && command->run != serve && command->run != check));
	TRY(command->run(&call));
	return output_flush();
}
