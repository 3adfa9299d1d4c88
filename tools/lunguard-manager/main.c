// SPDX-License-Identifier: GPL-2.0
/* lunguard-manager: the CbCS security manager, and the commands that steer it. */
#include <getopt.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "lunguard-manager/manager.h"

#define CONFIG_FILE "/etc/lunguard/manager.json"
#define CERTIFICATE_LIFETIME "730d"

enum {
	CLIENT = 1 << 8,
	EXPIRES = 1 << 9,
	JSON = 1 << 10,
	ALL = 1 << 11,
};

struct call {
	const char *command;
	char **operands;
	int given;
	const char *client, *expires;
};

static void load(void)
{
	AUTO_FREE char *mistake = policy_reload();

	if (mistake)
		fail(STATUS_USAGE, NULL, "%s", mistake);
	records_load();
	settings_read_secrets();
}

/* A damaged key file has been told of. It stops only its own unit, so serve goes on. */
static void check(const struct call *call)
{
	load();
	for_each_lu(lu, &settings)
		if (lu->damaged)
			exit(STATUS_FAILED);
}

static void serve(const struct call *call)
{
	AUTO_FREE char *keys = format("%s/keys", settings.directory);
	int signals = daemon_claim(settings.directory);

	directory_make_private(keys);
	load();
	server_listen();
	for (size_t i = 0; i < settings.count; i++)
		worker_start(&settings.targets[i]);
	daemon_serve(settings.directory, control_answer);
	daemon_ready();
	server_run(signals);
	/* Other threads may be at work. The store is safe at any moment, but exit handlers are not.
	 */
	_exit(STATUS_OK);
}

static void init(const struct call *call)
{
	authority_init(call->operands);
}

static void issue(const struct call *call)
{
	if (!duration_parse(call->expires))
		fail(STATUS_USAGE, "write it " DURATION_HINT, "can't use '%s' for --expires",
		     call->expires);
	authority_issue(call->operands[0], call->operands[1], duration_parse(call->expires));
}

static json_object *ask(const struct call *call)
{
	AUTO_JSON json_object *request = must(json_object_new_object());
	json_object *names = row_add_rows(request, "names");

	row_set(request, "command", call->command);
	if (call->client)
		json_object_object_add(request, "client", json_object_new_string(call->client));
	for (char **name = call->operands; *name; name++)
		json_object_array_add(names, json_object_new_string(*name));
	return daemon_ask(settings.directory, request);
}

static void reload(const struct call *call)
{
	json_object_put(ask(call));
}

static void order(const struct call *call)
{
	if (*call->operands ? call->given & ALL : !(call->given & (ALL | CLIENT)))
		fail(STATUS_USAGE, "try --help", "name units or targets, or give --all");
	json_object_put(ask(call));
}

static void status(const struct call *call)
{
	AUTO_JSON json_object *reply = ask(call);

	if (call->given & JSON)
		print_report("holders", field_rows(reply, "holders"));
	else
		print_status(field_rows(reply, "holders"));
}

static const struct command_row {
	const char *name, *synopsis, *summary;
	void (*run)(const struct call *call);
	int operands; /* -1 for any number */
	int options;
} commands[] = {
	/* clang-format off */
	{ "init", "[HOST-NAME...]", "make the authority, and the server's certificate for those names too", init, -1 },
	{ "issue", "CLIENT FILE [--expires " CERTIFICATE_LIFETIME "]", "write a client's key and certificate", issue, 2, EXPIRES },
	{ "check", "", "look for mistakes in the configuration, the policy and the key files", check },
	{ "serve", "", "be the manager", serve },
	{ "status", "[--json]", "show each unit's keys and state", status, 0, JSON },
	{ "reload", "", "put the policy file in force", reload },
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

static const struct command_row *find_command(const struct call *call, int nr_operands)
{
	for (const struct command_row *row = commands; row < commands + ARRAY_SIZE(commands);
	     row++) {
		if (strcmp(row->name, call->command) != 0)
			continue;
		if (call->given & ~row->options ||
		    (row->operands >= 0 && row->operands != nr_operands))
			fail(STATUS_USAGE, NULL, "usage: lunguard-manager %s %s", row->name,
			     row->synopsis);
		return row;
	}
	fail(STATUS_USAGE, "try --help", "there is no command '%s'", call->command);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "client", required_argument, NULL, CLIENT },
		{ "expires", required_argument, NULL, EXPIRES },
		{ "json", no_argument, NULL, JSON },
		{ "all", no_argument, NULL, ALL },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	struct call call = { .expires = CERTIFICATE_LIFETIME };
	const struct command_row *command;
	const char *config = NULL;
	int option;

	opterr = 0;
	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == 'h')
			return print_help();
		if (option == 'V')
			return puts("lunguard-manager " VERSION) < 0;
		if (option == '?' || call.given & option)
			fail(STATUS_USAGE, "try --help", "can't use '%s' there", argv[optind - 1]);
		config = option == 'c' ? optarg : config;
		call.client = option == CLIENT ? optarg : call.client;
		call.expires = option == EXPIRES ? must(optarg) : call.expires;
		call.given |= option == 'c' ? 0 : option;
	}
	if (optind == argc)
		fail(STATUS_USAGE, "try --help", "name a command");
	call.command = argv[optind];
	call.operands = argv + optind + 1;
	command = find_command(&call, argc - optind - 1);

	prctl(PR_SET_DUMPABLE, 0);
	settings_load(config ?: CONFIG_FILE,
		      !config && command->run != serve && command->run != check);
	command->run(&call);
	if (fflush(stdout) || ferror(stdout))
		fail(STATUS_FAILED, NULL, "can't write the output: %m");
	return STATUS_OK;
}
