// SPDX-License-Identifier: GPL-2.0
/* lunguard-agent: enrolls this host, and keeps its credentials attached. */
#include <errno.h>
#include <getopt.h>
#include <string.h>
#include <unistd.h>

#include "lib/document.h"
#include "lib/secret.h"
#include "lunguard-agent/agent.h"

#define CONFIG_FILE "/etc/lunguard/agent.json"
#define DIRECTORY "/run/lunguard-agent"

static const char usage[] = "Usage: lunguard-agent [--config FILE] COMMAND\n"
			    "\n"
			    "  serve            enroll, and attach and renew credentials\n"
			    "  status [--json]  show each disk, its rights and the time left\n"
			    "  check            look for mistakes in the configuration\n"
			    "\n"
			    "The configuration is " CONFIG_FILE ". See lunguard-agent(8).\n";

struct settings settings;

void note_problem(char **last, const char *about, char *problem)
{
	if (problem && (!*last || strcmp(problem, *last) != 0))
		say("%s: %s", about, problem);
	if (!problem && *last)
		say("%s: all is well again", about);
	free(*last);
	*last = problem;
}

static void read_targets(const struct node *list)
{
	settings.nr_targets = node_count(list);
	if (list->present && !settings.nr_targets)
		node_fail(list, "list at least one, or leave this out for all");
	settings.targets = must(calloc(settings.nr_targets + 1, sizeof(*settings.targets)));
	for (size_t i = 0; i < settings.nr_targets; i++) {
		const struct node target = node_at(list, i);

		if (!lg_id_parse(&settings.targets[i], node_text(&target)))
			node_fail(&target, "write an iSCSI name, a WWPN or an SRP IOC GUID");
	}
}

/* Return: the name of the AccessID's file, for free(), or NULL. */
static char *read_settings(const struct node *root)
{
	const struct node targets = node_member(root, "targets");
	const char *manager;

	node_allow(root, "manager certificate access_id_file grace targets runtime_directory");
	manager = member_text_or(root, "manager", NULL);
	settings.has_manager = manager;
	if (manager && !endpoint_parse(&settings.manager, manager))
		node_fail(root, "\"manager\" must be HOST, HOST:PORT or [ADDRESS]:PORT");
	settings.certificate = member_path(root, "certificate");
	if (!settings.certificate != !manager)
		node_fail(root, "\"manager\" and \"certificate\" go together");
	settings.grace = member_duration_or(root, "grace", LG_MAX_GRACE * 1000ULL,
					    LG_MAX_GRACE * 1000ULL) /
			 1000;
	settings.directory = member_path(root, "runtime_directory") ?: format(DIRECTORY);
	read_targets(&targets);
	return member_path(root, "access_id_file");
}

static void load_settings(const char *path, bool with_secrets)
{
	AUTO_DOCUMENT struct document document = {};
	const struct node root = document_load(&document, path);
	AUTO_FREE char *access_id_file = read_settings(&root);
	SSL_CTX *context;

	document_require(&document);
	settings.has_access_id = access_id_file;
	if (with_secrets && access_id_file)
		secret_read(access_id_file, "AccessID", settings.access_id.value,
			    sizeof(settings.access_id.value));
	if (with_secrets && settings.has_manager) {
		context = tls_context(settings.certificate, false);
		if (!context)
			fail(STATUS_USAGE, "use a file from 'lunguard-manager issue'",
			     "can't use %s: %s", settings.certificate, tls_problem(NULL));
		SSL_CTX_free(context);
	}
}

static void answer(json_object *request, json_object *reply)
{
	wallet_report(reply);
	paths_report(reply);
}

static void serve(void)
{
	int signals = daemon_claim(settings.directory);

	wallet_start();
	daemon_serve(settings.directory, answer);
	discover_run(signals);
	/* Credentials stay attached, and other threads may be waiting for a target. */
	_exit(STATUS_OK);
}

static void show_status(bool as_json)
{
	AUTO_JSON json_object *request = must(json_object_new_object());
	AUTO_JSON json_object *status = daemon_ask(settings.directory, request);

	if (as_json)
		print_report("agent", status);
	else
		print_status(status);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "json", no_argument, NULL, 'j' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	const char *config = CONFIG_FILE, *command;
	bool as_json = false, is_status;
	int option;

	opterr = 0;
	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == 'h' || option == 'V')
			return fputs(option == 'h' ? usage : "lunguard-agent " VERSION "\n",
				     stdout) < 0;
		if (option == '?')
			fail(STATUS_USAGE, "try --help", "can't use '%s' there", argv[optind - 1]);
		config = option == 'c' ? must(optarg) : config;
		as_json |= option == 'j';
	}
	command = optind + 1 == argc ? argv[optind] : "";
	is_status = !strcmp(command, "status");
	if (!is_status &&
	    (as_json || (strcmp(command, "serve") != 0 && strcmp(command, "check") != 0)))
		fail(STATUS_USAGE, "try --help", "say serve, status or check");

	load_settings(config, !is_status);
	if (is_status)
		show_status(as_json);
	else if (!strcmp(command, "serve"))
		serve();
	if (fflush(stdout) || ferror(stdout))
		fail(STATUS_FAILED, NULL, "can't write the output: %m");
	return STATUS_OK;
}
