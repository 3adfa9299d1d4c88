// SPDX-License-Identifier: GPL-2.0
/*
 * Each node's own state file lists only the resource's ports, which keeps them closed from the
 * boot on. While the resource runs, its directory is bind-mounted where the daemon looks first.
 * Unlike a link, that is gone after a crash, is writable inside the daemon's sandbox, and can't
 * come to lead to the bare mount point of the replicated file system.
 */
#include "lunguardd/resource.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "lib/file.h"
#include "lunguardd/files.h"

#define ADD_PORT "add-port "
/* A new coordinator may be the work of a start that came before its file system. */
#define NEW_STATE "restore 1\nenable\n"

static void require(int error, const char *what, const char *path)
{
	if (error)
		fail(status_of_errno(error) == STATUS_NOT_FOUND ? STATUS_USAGE : STATUS_FAILED,
		     NULL, "can't %s %s: %s", what, path, strerror(error));
}

static bool has_status(const char *name, const char *status)
{
	return is_present(name) && configfs_reads(name, "status", status);
}

static bool is_in_force(const char *name)
{
	AUTO_WIPE struct bytes ports = has_status(name, "disabled") ? configfs_read(name, "ports") :
								      (struct bytes){};

	return has_status(name, "enabled") || ports.size;
}

static void add_listed(json_object *ports, const struct state_file *state)
{
	for (const char *at = state->text; at && (at = strstr(at, "\n" ADD_PORT));) {
		AUTO_FREE char *port = NULL;

		at += strlen("\n" ADD_PORT);
		port = format("%.*s", (int)strcspn(at, "\n"), at);
		set_add(ports, port);
	}
}

/* @head, then those of the resource's ports and of any @others that it does not list. */
static struct bytes with_ports(const struct resource *resource, const char *head,
			       json_object *others)
{
	AUTO_JSON json_object *listed = must(json_object_new_object());
	json_object *wanted[] = { resource->ports, others };
	struct json_object_iter port;
	struct bytes text;
	FILE *stream = bytes_open(&text);

	fputs(head, stream);
	add_listed(listed, &(struct state_file){ .text = head });
	for (size_t i = 0; i < 2 && wanted[i]; i++) {
		json_object_object_foreachC(wanted[i], port) {
			if (!set_has(listed, port.key))
				fprintf(stream, ADD_PORT "%s\n", port.key);
			set_add(listed, port.key);
		}
	}
	bytes_close(stream);
	return text;
}

static void load(const struct resource *resource, const struct bytes *text, const char *last)
{
	struct outcome outcome = load_statements(resource->name, text->data, text->size, last);

	if (outcome.error && !strcmp(outcome.reason, "syntax") && outcome.line <= 2)
		fail(STATUS_UNREACHABLE, "upgrade lunguard on this node, and reboot it",
		     "the module here is too old for the state of '%s'", resource->name);
	if (outcome.error)
		fail(outcome.error == EBUSY ? STATUS_USAGE : STATUS_FAILED, NULL,
		     "the module refuses the state of '%s': %s", resource->name, outcome.message);
}

/* In place of a link too, which would lead to a file that is not ours to replace. */
static void write_state(const char *path, const struct bytes *text)
{
	AUTO_WIPE struct bytes file = state_encode(text->data, text->size, true);
	AUTO_FREE char *temporary = format("%s.%08x", path, arc4random());

	require(file_create(temporary, file.data, file.size, NULL), "write", path);
	require(rename(temporary, path) ? errno : file_sync_directory(path), "write", path);
}

/* Make the node's own file one that lists ports. A state that it had is set aside, unless @moved.
 */
static void write_standby(const struct resource *resource, const struct bytes *text, bool moved)
{
	AUTO_FILES struct files files = files_of(resource->local, resource->name);
	bool is_link = strcmp(files.link, files.current) != 0;
	AUTO_STATE struct state_file old = {};

	if (!state_read(files.current, &old) && !strcmp(old.text, text->data))
		return;
	if (!is_link && !old.missing && !is_standby(&old) && !moved) {
		AUTO_FREE char *aside = format("%s.aside-%lld", files.current,
					       (long long)time(NULL));

		require(link(files.current, aside) ? errno : 0, "keep", files.current);
		say("this node's own state of '%s' is now %s", resource->name, aside);
	}
	write_state(files.link, text);
	if (!is_link)
		unlink(files.previous);
	unlink(files.marker);
}

/* For the resource's ports, and those that @state lists. */
static struct bytes standby_text(const struct resource *resource, const struct state_file *state)
{
	AUTO_JSON json_object *others = must(json_object_new_object());

	add_listed(others, state);
	return with_ports(resource, STANDBY_HEAD, others);
}

static bool read_local(const struct resource *resource, struct state_file *state)
{
	AUTO_FILES struct files files = files_of(resource->local, resource->name);
	struct fault fault;

	return files_load(&files, state, &fault);
}

static void lock(const struct resource *resource, int operation)
{
	require(TEMP_FAILURE_RETRY(flock(resource->local_fd, operation)) ? errno : 0, "lock",
		resource->local);
}

/* The module may first have the daemon save what is behind, for which that needs the lock. */
static void close_ports(const struct resource *resource, const struct bytes *text)
{
	lock(resource, LOCK_UN);
	load(resource, text, "force\nloaded");
	lock(resource, LOCK_EX);
}

static void unmount(const char *mount)
{
	while (is_mounted(mount))
		require(umount2(mount, MNT_DETACH) ? errno : 0, "unmount", mount);
	rmdir(mount);
}

static void bind_directory(const struct resource *resource, const char *path)
{
	mkdir(CLUSTER_MOUNTS, 0700);
	mkdir(path, 0700);
	require(mount(resource->directory, path, NULL, MS_BIND, NULL) ? errno : 0, "mount",
		resource->directory);
}

static bool is_same_file(const char *a, const char *b)
{
	struct stat first, second;

	return !stat(a, &first) && !stat(b, &second) && first.st_dev == second.st_dev &&
	       first.st_ino == second.st_ino;
}

static char *clock_file(const struct resource *resource)
{
	return format("%s/%s.clock", resource->directory, resource->name);
}

static void note_clock(const struct resource *resource)
{
	AUTO_FREE char *path = clock_file(resource);
	int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

	if (fd < 0)
		return;
	futimens(fd, NULL);
	close(fd);
}

/* A clock that is ahead can't be told from a long stop, and the manager follows it. */
static void check_clock(const struct resource *resource, const struct state_file *state)
{
	AUTO_FREE char *path = clock_file(resource);
	struct stat status;

	if (resource->max_skew && strstr(state->text, "\nprotect ") && !stat(path, &status) &&
	    status.st_mtime > time(NULL) + resource->max_skew)
		fail(STATUS_USAGE,
		     "set the clock or, if it was the other that was wrong, max_skew=0",
		     "this node's clock is %lld s behind that of the last node to run '%s', so expired credentials would be good again",
		     (long long)(status.st_mtime - time(NULL)), resource->name);
}

/* Return: false if the directory has no state. */
static bool read_shared(const struct resource *resource, struct state_file *state)
{
	AUTO_FILES struct files files = files_of(resource->directory, resource->name);
	struct fault fault;

	if (files_load(&files, state, &fault))
		return true;
	if (state->missing && !files_exist(&files))
		return false;
	if (fault.newer)
		fail(STATUS_UNREACHABLE, "upgrade lunguard on this node", "%s %s", fault.path,
		     fault.problem);
	fail(STATUS_FAILED, "its ports stay closed; put a copy or the .old file in its place",
	     "%s %s", fault.path, fault.problem);
}

/* One that is running goes on as it is, and its hosts notice nothing. */
static void move_in(const struct resource *resource, const struct state_file *own,
		    const char *mount)
{
	AUTO_FILES struct files files = files_of(resource->directory, resource->name);
	AUTO_WIPE struct bytes standby = standby_text(resource, own);
	AUTO_WIPE struct bytes text = with_ports(resource, own->text, NULL);
	bool is_running = is_in_force(resource->name);

	if (is_running && text.size != own->length)
		fail(STATUS_USAGE, "add them with 'lunguard set --add-port' first",
		     "'%s' does not list all of the resource's ports", resource->name);
	write_state(files.current, &text);
	bind_directory(resource, mount);
	write_standby(resource, &standby, true);
	if (!is_running)
		load(resource, &text, "loaded");
	say("'%s' has moved to %s", resource->name, resource->directory);
}

static void make_directory(const struct resource *resource)
{
	if (!mkdir(resource->directory, 0700))
		file_sync_directory(resource->directory);
	else if (errno != EEXIST)
		require(errno, "make", resource->directory);
	if (is_same_file(resource->directory, resource->local))
		fail(STATUS_USAGE, "name one on the replicated file system",
		     "%s is lunguardd's own directory", resource->directory);
}

static bool is_well(const struct resource *resource, const char *mount)
{
	AUTO_STATE struct state_file own = {};

	return is_same_file(mount, resource->directory) && is_in_force(resource->name) &&
	       configfs_reads(resource->name, "durable", "1") && read_local(resource, &own) &&
	       is_standby(&own);
}

void resource_start(const struct resource *resource)
{
	AUTO_FILES struct files files = files_of(resource->directory, resource->name);
	AUTO_FREE char *mount = cluster_mount(resource->name);
	AUTO_STATE struct state_file own = {}, shared = {};
	AUTO_WIPE struct bytes standby = {}, text = {};
	bool has_own, has_shared;

	if (is_mounted(mount) && is_well(resource, mount))
		return;
	if (is_mounted(mount))
		resource_stop(resource);
	else
		resource_monitor(resource);
	make_directory(resource);
	has_own = read_local(resource, &own) && !is_standby(&own);
	has_shared = read_shared(resource, &shared);
	if (!has_shared && has_own) {
		move_in(resource, &own, mount);
		note_clock(resource);
		return;
	}
	if (!has_shared && !has_status(resource->name, "standby"))
		fail(STATUS_USAGE, "make it durable, or restore or destroy it",
		     "this node has a coordinator '%s' with no state that can be moved",
		     resource->name);

	/* First, so that a state of this node's own does not serve on if the start fails. */
	standby = standby_text(resource, &shared);
	close_ports(resource, &standby);
	write_standby(resource, &standby, false);
	if (has_shared)
		check_clock(resource, &shared);
	text = with_ports(resource, has_shared ? shared.text : NEW_STATE, NULL);
	if (!has_shared)
		write_state(files.current, &text);
	/* The daemon saves nothing until we let go of the lock. */
	load(resource, &text, "loaded");
	bind_directory(resource, mount);
	note_clock(resource);
}

void resource_stop(const struct resource *resource)
{
	AUTO_FREE char *mount = cluster_mount(resource->name);
	AUTO_JSON json_object *ports = must(json_object_new_object());
	AUTO_STATE struct state_file own = {};
	AUTO_WIPE struct bytes standby = {}, state = {};

	/* A coordinator of this node's own has yet to be moved in, and is not ours to stop. */
	if (!(read_local(resource, &own) && is_standby(&own)) && !is_mounted(mount)) {
		resource_monitor(resource);
		return;
	}
	add_listed(ports, &own);
	if (is_present(resource->name))
		state = configfs_read_if_there(resource->name, "state");
	add_listed(ports, &(struct state_file){ .text = state.data });
	standby = with_ports(resource, STANDBY_HEAD, ports);
	close_ports(resource, &standby);
	unmount(mount);
	write_standby(resource, &standby, false);
}

bool resource_monitor(const struct resource *resource)
{
	AUTO_FREE char *mount = cluster_mount(resource->name);
	AUTO_STATE struct state_file own = {};
	AUTO_WIPE struct bytes standby = {};
	bool has_file;

	if (is_mounted(mount)) {
		if (!is_well(resource, mount))
			fail(STATUS_FAILED, NULL, "'%s' no longer keeps its state in %s",
			     resource->name, resource->directory);
		note_clock(resource);
		return true;
	}
	has_file = read_local(resource, &own);
	if (has_file && is_standby(&own) && is_in_force(resource->name))
		fail(STATUS_FAILED, NULL, "'%s' is running without its directory", resource->name);
	if (has_file ? !is_standby(&own) : !own.missing || is_in_force(resource->name))
		return false;

	standby = standby_text(resource, &own);
	if (!has_file || strcmp(own.text, standby.data) != 0 ||
	    !has_status(resource->name, "standby")) {
		load(resource, &standby, "loaded");
		write_standby(resource, &standby, false);
	}
	return false;
}
