// SPDX-License-Identifier: GPL-2.0
/* lunguard-agent: enrolls this host, and keeps its credentials attached. */
#include <errno.h>
#include <getopt.h>
#include <string.h>
#include <unistd.h>

#include "lib/daemon.h"
#include "lunguard-agent/credentials.h"
#include "lunguard-agent/discover.h"
#include "lunguard-agent/path.h"
#include "lunguard-agent/settings.h"
#include "lunguard-agent/status.h"

#define CONFIG_FILE "/etc/lunguard/agent.json"

static const char usage[] = "Usage: lunguard-agent [--config FILE] COMMAND\n"
			    "\n"
			    "  serve            enroll, and attach and renew credentials\n"
			    "  status [--json]  show each disk, its rights and the time left\n"
			    "  check            look for mistakes in the configuration\n"
			    "\n"
			    "The configuration is " CONFIG_FILE ". See lunguard-agent(8).\n";

static void answer(json_object *request, json_object *reply)
{
	credentials_report(reply);
	paths_report(reply);
}

static void serve(void)
{
	int signals = daemon_claim(settings.directory);

	credentials_start();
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

	settings_load(config, !is_status);
	if (is_status)
		show_status(as_json);
	else if (!strcmp(command, "serve"))
		serve();
	if (fflush(stdout) || ferror(stdout))
		fail(STATUS_FAILED, NULL, "can't write the output: %m");
	return STATUS_OK;
}
