// SPDX-License-Identifier: GPL-2.0
/* lunguardd: restores coordinators, then saves each change before the module puts it in force. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <lunguard/helper.h>
#include <lunguard/names.h>
#include <poll.h>
#include <spawn.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/daemon.h"
#include "lib/file.h"
#include "lib/interruption.h"
#include "lib/reporter.h"
#include "lunguardd/files.h"
#include "lunguardd/resource.h"
#include "lunguardd/usage.h"

#define CHANNEL "/dev/" LG_HELPER_DEVICE
/* Longer than the module holds back the changes that it coalesces. */
#define LINGER_MS 1000
#define LINGER_ROUNDS 8
#define MAX_SKEW_S 300

enum {
	START = 256,
	STOP,
	MONITOR,
	VALIDATE
};

static const char usage[] =
	"Usage: lunguardd [--state-dir DIRECTORY] [ACTION]\n"
	"\n"
	"Restore lunguard's coordinators, then save their changes. Or only:\n"
	"  --restore            restore them, and fail unless all could be\n"
	"  --use-previous NAME  replace a damaged state with the copy before it\n"
	"  --discard NAME       set a damaged state aside\n"
	"\n"
	"For ocf:lunguard:coordinator, with --directory D --port P... [--max-skew SECONDS]:\n"
	"  --start NAME         run it from the state in D\n"
	"  --stop NAME          keep its ports closed\n"
	"  --monitor NAME       exit with 3 if it is not running\n"
	"  --validate NAME      only look at the options\n"
	"\n"
	"The directory is " STATE_DIRECTORY " by default. See lunguardd(8).\n";

/* *@fd is to lock, so that the actions can run beside the daemon. */
static enum status open_directory(const char *directory, int *fd)
{
	struct stat status;

	if (!mkdir(directory, 0700))
		file_sync_directory(directory);
	*fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (*fd < 0 || fstat(*fd, &status) || (status.st_mode & 077 && fchmod(*fd, 0700)))
		return fail(status_of_errno(errno),
			    "run it as root, or choose another with --state-dir",
			    "can't use %s: %m", directory);
	return STATUS_OK;
}

static enum status lock(int fd, int operation)
{
	if (TEMP_FAILURE_RETRY(flock(fd, operation)))
		return fail(STATUS_FAILED, NULL, "can't lock the state directory: %m");
	return STATUS_OK;
}

/* For those who read the histories. Without the link they look in the usual place. */
static void publish_directory(const char *directory)
{
	AUTO_FREE char *path = realpath(directory, NULL);

	unlink(STATE_DIRECTORY_LINK);
	if (!path || !strcmp(path, STATE_DIRECTORY))
		return;
	mkdir(CLUSTER_MOUNTS, 0700);
	if (symlink(path, STATE_DIRECTORY_LINK))
		say("can't make " STATE_DIRECTORY_LINK
		    ", so 'lunguard history' will find none: %m");
}

/* systemd has a socket unit for it. It outlasts us, since that is when operators need it most. */
static void start_reporter(void)
{
	char *words[] = { LIBEXECDIR "/lunguard-reporter", NULL };
	char *environment[] = { "PATH=/usr/sbin:/usr/bin:/sbin:/bin", NULL };
	pid_t child;
	int fd;

	if (getenv("NOTIFY_SOCKET"))
		return;
	fd = reporter_connect();
	if (fd >= 0)
		close(fd);
	else if (!posix_spawn(&child, *words, NULL, NULL, words, environment))
		waitpid(child, NULL, 0);
}

/* In a child, which must not keep the channel from the next lunguardd. */
static int keep_usage(int channel, bool is_last)
{
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	close(channel);
	return usage_save_all(is_last);
}

static int keep_last_usage(const void *channel)
{
	return keep_usage(*(const int *)channel, true);
}

/* Return: the milliseconds until the next call. */
static int keep_usage_if_due(int channel)
{
	static uint64_t next;
	static pid_t child;
	uint64_t now = time_steady();

	if (next && now >= next && (child <= 0 || waitpid(child, NULL, WNOHANG))) {
		child = fork();
		if (!child)
			_exit(keep_usage(channel, false));
	}
	if (now >= next)
		next = now + USAGE_INTERVAL_MS;
	return (int)(next - now);
}

static enum status serve(const char *directory, int directory_fd)
{
	struct pollfd events[] = { { -1, POLLIN }, { -1, POLLIN } };
	int rounds = LINGER_ROUNDS, ready;
	bool stopping = false;

	start_reporter();
	TRY(daemon_catch_signals(false, &events[1].fd));
	events[0].fd = open(CHANNEL, O_RDWR | O_CLOEXEC);
	if (events[0].fd < 0 && errno == EBUSY)
		return fail(STATUS_CONFLICT, NULL, "another lunguardd is running");
	if (events[0].fd < 0)
		return fail(STATUS_UNREACHABLE, NULL, "can't open " CHANNEL ": %m");
	TRY(lock(directory_fd, LOCK_UN));
	publish_directory(directory);
	daemon_ready();

	do {
		int timeout = stopping ? LINGER_MS : keep_usage_if_due(events[0].fd);

		ready = TEMP_FAILURE_RETRY(poll(events, 2 - stopping, timeout));
		if (ready > 0 && events[0].revents) {
			TRY(lock(directory_fd, LOCK_EX));
			TRY(serve_request(events[0].fd, directory));
			TRY(lock(directory_fd, LOCK_UN));
			rounds -= stopping;
		}
		if (!stopping && ready > 0 && events[1].revents) {
			stopping = true;
			sd_notify(0, "STOPPING=1");
		}
	} while (rounds && (ready > 0 || (!ready && !stopping)));
	within(USAGE_PATIENCE_MS, keep_last_usage, &events[0].fd);
	return STATUS_OK;
}

static enum status add_port(struct resource *resource, const char *text)
{
	char port[LG_PORT_SIZE];

	if (!lg_port_parse(port, text))
		return fail(STATUS_USAGE, "write FABRIC/WWN or FABRIC/WWN/TAG",
			    "'%s' is not a port", text);
	set_add(resource->ports, port);
	return STATUS_OK;
}

static enum status parse_skew(const char *text, unsigned int *seconds)
{
	if (!*text || text[strspn(text, "0123456789")] || strlen(text) > 9)
		return fail(STATUS_USAGE, NULL, "--max-skew takes a number of seconds");
	*seconds = strtoul(text, NULL, 10);
	return STATUS_OK;
}

static enum status act_for_cluster(int action, const struct resource *resource)
{
	bool has_lost = false;

	if (action == STOP)
		return resource_stop(resource, &has_lost) ?: has_lost ? STATUS_FAILED : STATUS_OK;
	return action == MONITOR ? resource_monitor(resource) : resource_start(resource);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "state-dir", required_argument, NULL, 's' },
		{ "restore", no_argument, NULL, 'r' },
		{ "use-previous", required_argument, NULL, 'p' },
		{ "discard", required_argument, NULL, 'd' },
		{ "start", required_argument, NULL, START },
		{ "stop", required_argument, NULL, STOP },
		{ "monitor", required_argument, NULL, MONITOR },
		{ "validate", required_argument, NULL, VALIDATE },
		{ "directory", required_argument, NULL, 'D' },
		{ "port", required_argument, NULL, 'P' },
		{ "max-skew", required_argument, NULL, 'S' },
		{ "help", no_argument, NULL, 'h' },
		{ "version", no_argument, NULL, 'V' },
		{},
	};
	const char *directory = STATE_DIRECTORY, *name = NULL;
	struct resource resource = { .ports = must(json_object_new_object()),
				     .max_skew = MAX_SKEW_S };
	int option, action = 0, fd;
	bool well = true;

	die_with(exit);
	opterr = 0;
	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == 'h' || option == 'V')
			return fputs(option == 'h' ? usage : "lunguardd " VERSION "\n", stdout) < 0;
		if (option == '?' || (action && (option >= START || !strchr("sDPS", option))))
			return fail(STATUS_USAGE, "try --help", "can't use '%s' there",
				    argv[optind - 1]);
		if (option == 's') {
			directory = must(optarg);
		} else if (option == 'D') {
			resource.directory = optarg;
		} else if (option == 'P') {
			TRY(add_port(&resource, optarg));
		} else if (option == 'S') {
			TRY(parse_skew(must(optarg), &resource.max_skew));
		} else {
			action = option;
			name = optarg;
		}
	}
	if (optind < argc)
		return fail(STATUS_USAGE, "try --help", "unexpected '%s'", argv[optind]);
	if (name && !lg_is_name(name))
		return fail(STATUS_USAGE, NULL, "'%s' is not a coordinator's name", name);
	if (action >= START ? !resource.directory || *resource.directory != '/' ||
				      !json_object_object_length(resource.ports) :
			      resource.directory || json_object_object_length(resource.ports))
		return fail(
			STATUS_USAGE, "try --help",
			"a cluster resource, and nothing else, takes a --directory from / on and a --port");
	if (action == VALIDATE)
		return STATUS_OK;

	daemon_harden();
	TRY(configfs_require_module());
	TRY(open_directory(directory, &fd));

	resource.name = name;
	resource.local = directory;
	resource.local_fd = fd;
	if (action >= START)
		return act_for_cluster(action, &resource);

	TRY(lock(fd, LOCK_EX));
	if (action == 'd')
		return discard(directory, name);
	TRY(action == 'p' ? use_previous(directory, name, &well) : restore_all(directory, &well));
	if (action)
		return well ? STATUS_OK : STATUS_FAILED;
	/* One damaged file need not keep the other coordinators from changing. */
	return serve(directory, fd);
}
