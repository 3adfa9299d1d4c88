// SPDX-License-Identifier: GPL-2.0
/* lunguardd: restores coordinators, then saves each change before the module puts it in force. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <lunguard/helper.h>
#include <lunguard/names.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/file.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "lib/configfs.h"
#include "lib/file.h"
#include "lunguardd/files.h"
#include "lunguardd/resource.h"

#define STATE_DIRECTORY "/var/lib/lunguard"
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

/* Return: a descriptor to lock, so that the actions can run beside the daemon. */
static int open_directory(const char *directory)
{
	struct stat status;
	int fd;

	if (!mkdir(directory, 0700))
		file_sync_directory(directory);
	fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0 || fstat(fd, &status) || (status.st_mode & 077 && fchmod(fd, 0700)))
		fail(status_of_errno(errno), "run it as root, or choose another with --state-dir",
		     "can't use %s: %m", directory);
	return fd;
}

static void lock(int fd, int operation)
{
	if (TEMP_FAILURE_RETRY(flock(fd, operation)))
		fail(STATUS_FAILED, NULL, "can't lock the state directory: %m");
}

static int catch_signals(void)
{
	sigset_t signals;
	int fd;

	sigemptyset(&signals);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGINT);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	fd = signalfd(-1, &signals, SFD_CLOEXEC);
	if (fd < 0)
		fail(STATUS_FAILED, NULL, "can't catch signals: %m");
	return fd;
}

static void serve(const char *directory, int directory_fd)
{
	struct pollfd events[] = { { -1, POLLIN }, { catch_signals(), POLLIN } };
	int rounds = LINGER_ROUNDS;
	bool stopping = false;

	events[0].fd = open(CHANNEL, O_RDWR | O_CLOEXEC);
	if (events[0].fd < 0 && errno == EBUSY)
		fail(STATUS_CONFLICT, NULL, "another lunguardd is running");
	if (events[0].fd < 0)
		fail(STATUS_UNREACHABLE, NULL, "can't open " CHANNEL ": %m");
	lock(directory_fd, LOCK_UN);
	say("ready");
	sd_notify(0, "READY=1");

	while (rounds &&
	       TEMP_FAILURE_RETRY(poll(events, 2 - stopping, stopping ? LINGER_MS : -1)) > 0) {
		if (events[0].revents) {
			lock(directory_fd, LOCK_EX);
			serve_request(events[0].fd, directory);
			lock(directory_fd, LOCK_UN);
			rounds -= stopping;
		}
		if (!stopping && events[1].revents) {
			stopping = true;
			sd_notify(0, "STOPPING=1");
		}
	}
}

static void add_port(struct resource *resource, const char *text)
{
	char port[LG_PORT_SIZE];

	if (!lg_port_parse(port, text))
		fail(STATUS_USAGE, "write FABRIC/WWN or FABRIC/WWN/TAG", "'%s' is not a port",
		     text);
	set_add(resource->ports, port);
}

static unsigned int parse_skew(const char *text)
{
	if (!*text || text[strspn(text, "0123456789")] || strlen(text) > 9)
		fail(STATUS_USAGE, NULL, "--max-skew takes a number of seconds");
	return strtoul(text, NULL, 10);
}

static enum status act_for_cluster(int action, const struct resource *resource)
{
	if (action == STOP)
		return resource_stop(resource) ? STATUS_OK : STATUS_FAILED;
	if (action == MONITOR)
		return resource_monitor(resource) ? STATUS_OK : STATUS_NOT_FOUND;
	resource_start(resource);
	return STATUS_OK;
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
	bool well;

	opterr = 0;
	while ((option = getopt_long(argc, argv, "h", options, NULL)) != -1) {
		if (option == 'h' || option == 'V')
			return fputs(option == 'h' ? usage : "lunguardd " VERSION "\n", stdout) < 0;
		if (option == '?' || (action && (option >= START || !strchr("sDPS", option))))
			fail(STATUS_USAGE, "try --help", "can't use '%s' there", argv[optind - 1]);
		if (option == 's') {
			directory = must(optarg);
		} else if (option == 'D') {
			resource.directory = optarg;
		} else if (option == 'P') {
			add_port(&resource, optarg);
		} else if (option == 'S') {
			resource.max_skew = parse_skew(must(optarg));
		} else {
			action = option;
			name = optarg;
		}
	}
	if (optind < argc)
		fail(STATUS_USAGE, "try --help", "unexpected '%s'", argv[optind]);
	if (name && !lg_is_name(name))
		fail(STATUS_USAGE, NULL, "'%s' is not a coordinator's name", name);
	if (action >= START ? !resource.directory || *resource.directory != '/' ||
				      !json_object_object_length(resource.ports) :
			      resource.directory || json_object_object_length(resource.ports))
		fail(STATUS_USAGE, "try --help",
		     "a cluster resource, and nothing else, takes a --directory from / on and a --port");
	if (action == VALIDATE)
		return STATUS_OK;

	/* A core file would hold every key. A full disk must be an error, not a signal. */
	prctl(PR_SET_DUMPABLE, 0);
	signal(SIGXFSZ, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
	configfs_require_module();
	fd = open_directory(directory);

	resource.name = name;
	resource.local = directory;
	resource.local_fd = fd;
	if (action >= START)
		return act_for_cluster(action, &resource);

	lock(fd, LOCK_EX);
	if (name)
		well = action == 'p' ? use_previous(directory, name) : discard(directory, name);
	else
		well = restore_all(directory);
	if (action)
		return well ? STATUS_OK : STATUS_FAILED;
	/* One damaged file need not keep the other coordinators from changing. */
	serve(directory, fd);
	return STATUS_OK;
}
