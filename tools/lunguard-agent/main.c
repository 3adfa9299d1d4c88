// SPDX-License-Identifier: GPL-2.0
/* lunguard-agent: enrolls this host, and keeps its credentials attached. */
#include <errno.h>
#include <getopt.h>
#include <string.h>
#include <unistd.h>

#include "lib/daemon.h"
#include "lib/health.h"
#include "lunguard-agent/credentials.h"
#include "lunguard-agent/discover.h"
#include "lunguard-agent/identity.h"
#include "lunguard-agent/narrow.h"
#include "lunguard-agent/path.h"
#include "lunguard-agent/settings.h"
#include "lunguard-agent/status.h"

#define CONFIG_FILE "/etc/lunguard/agent.json"
/* By then a host that is booting has logged in. */
#define LOGINS_S 30

static const char usage[] = "Usage: lunguard-agent [--config FILE] COMMAND\n"
			    "\n"
			    "  serve\n"
			    "        enroll, and attach and renew credentials\n"
			    "  status [--json|--prometheus] [--check]\n"
			    "        show each disk, its rights and the time left\n"
			    "  check\n"
			    "        look for mistakes in the configuration and the certificate\n"
			    "\n"
			    "The configuration is " CONFIG_FILE ". See lunguard-agent(8).\n";

static void answer(json_object *request, json_object *reply)
{
	row_add_rows(reply, "problems");
	credentials_report(reply);
	identity_report(reply);
	paths_report(reply);
	report_unmatched(reply);
	narrow_report(reply);
	report_problems(reply);
}

static void *name_unmatched(void *unused)
{
	AUTO_JSON json_object *status = must(json_object_new_object());

	sleep(LOGINS_S);
	paths_report(status);
	report_unmatched(status);
	problems_say(status);
	return NULL;
}

static enum status serve(void)
{
	int signals;

	TRY(daemon_claim(settings.directory, &signals));
	credentials_start();
	watches_start();
	TRY(daemon_serve(settings.directory, answer));
	thread_start(name_unmatched, NULL);
	TRY(discover_run(signals));
	/* Credentials stay attached, and other threads may be waiting for a target. */
	_exit(STATUS_OK);
}

enum {
	JSON = 1 << 8,
	PROMETHEUS = 1 << 9,
	CHECK = 1 << 10,
};

static enum status show_status(int given)
{
	AUTO_JSON json_object *request = must(json_object_new_object());
	AUTO_JSON json_object *status = NULL;

	TRY(daemon_ask(settings.directory, request, &status));
	if (given & JSON)
		print_report("agent", status);
	else if (given & PROMETHEUS)
		print_metrics(status);
	else
		print_status(status);
	if (given & (JSON | PROMETHEUS) && !(given & CHECK))
		return STATUS_OK;
	return problems_say(status) && given & CHECK ? STATUS_FAILED : STATUS_OK;
}

static void check(void)
{
	AUTO_JSON json_object *status = must(json_object_new_object());

	identity_report(status);
	print_certificates(status);
	problems_say(status);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "config", required_argument, NULL, 'c' },
		{ "json", no_argument, NULL, JSON },
		{ "prometheus", no_argument, NULL, PROMETHEUS },
		{ "check", no_argument, NULL, CHECK },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	const char *config = CONFIG_FILE, *command;
	enum status status = STATUS_OK;
	int option, given = 0;
	bool is_status;

	die_with(exit);
	opterr = 0;
	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == 'h' || option == 'V')
			return fputs(option == 'h' ? usage : "lunguard-agent " VERSION "\n",
				     stdout) < 0;
		given |= option >= JSON ? option : 0;
		if (option == '?' || (given & JSON && given & PROMETHEUS))
			return fail(STATUS_USAGE, "try --help", "can't use '%s' there",
				    argv[optind - 1]);
		config = option == 'c' ? must(optarg) : config;
	}
	command = optind + 1 == argc ? argv[optind] : "";
	is_status = !strcmp(command, "status");
	if (!is_status &&
	    (given || (strcmp(command, "serve") != 0 && strcmp(command, "check") != 0)))
		return fail(STATUS_USAGE, "try --help", "say serve, status or check");

	TRY(settings_load(config, !is_status));
	if (is_status)
		status = show_status(given);
	else if (!strcmp(command, "serve"))
		return serve();
	else
		check();
	TRY(output_flush());
	return status;
}
