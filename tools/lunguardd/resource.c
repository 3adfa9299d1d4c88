// SPDX-License-Identifier: GPL-2.0
/*
 * Each node's own state file lists only the resource's ports, which keeps them closed from the
 * boot on. While the resource runs, its directory is bind-mounted where the daemon looks first.
 * Unlike a link, that is gone after a crash, is writable inside the daemon's sandbox, and can't
 * come to lead to the bare mount point of the replicated file system.
 */
#include "lunguardd/resource.h"

#include <errno.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "lib/clock.h"
#include "lib/file.h"
#include "lunguardd/clocks.h"
#include "lunguardd/files.h"
#include "lunguardd/ports.h"

/* The daemon holds the lock during a save, and its disk may have stalled. */
#define LOCK_TIMEOUT_MS 20000
#define MOVING ".state.moving"
/* In the directory, from before a node tries to move its state in until it has. */
#define AWAITED ".awaited"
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

static void require_loaded(const struct resource *resource, struct outcome outcome)
{
	if (outcome.error && !strcmp(outcome.reason, "syntax") && outcome.line <= 2)
		fail(STATUS_UNREACHABLE, "upgrade lunguard on this node, and reboot it",
		     "the module here is too old for the state of '%s'", resource->name);
	if (!outcome.applied)
		fail(outcome.error == EBUSY ? STATUS_USAGE : STATUS_FAILED, NULL,
		     "the module refuses the state of '%s': %s", resource->name, outcome.message);
}

static struct outcome load(const struct resource *resource, const struct bytes *text)
{
	return load_statements(resource->name, text->data, text->size, "loaded");
}

static struct outcome close_ports(const struct resource *resource, const struct bytes *standby)
{
	return load_statements(resource->name, standby->data, standby->size, "force\nloaded");
}

/* Only around files: a change in the module may be waiting for the daemon, which needs the lock. */
static void lock(const struct resource *resource, int operation)
{
	uint64_t deadline = time_steady() + LOCK_TIMEOUT_MS;

	while (flock(resource->local_fd, operation | LOCK_NB)) {
		require(errno != EWOULDBLOCK	  ? errno :
			time_steady() >= deadline ? ETIMEDOUT :
						    0,
			"lock", resource->local);
		usleep(20000);
	}
}

static char *local_file(const struct resource *resource, const char *suffix)
{
	return format("%s/%s%s", resource->local, resource->name, suffix);
}

/* In place of a link too, which would lead to a file that is not ours to replace. */
static void write_state(const char *path, const struct bytes *text)
{
	AUTO_WIPE struct bytes file = state_encode(text->data, text->size, true);
	AUTO_FREE char *temporary = format("%s.%08x", path, arc4random());

	require(file_create(temporary, file.data, file.size, NULL), "write", path);
	require(rename(temporary, path) ? errno : file_sync_directory(path), "write", path);
}

/* Make the node's file one that lists ports. A state that it had becomes @kept. Under the lock. */
static void replace_local(const struct resource *resource, const struct bytes *text,
			  const char *kept)
{
	AUTO_FILES struct files files = files_of(resource->local, resource->name);
	AUTO_STATE struct state_file old = {};

	if (!state_read(files.current, &old) && !strcmp(old.text, text->data))
		return;
	if (old.contents.data && !is_standby(&old)) {
		require(file_replace(kept, old.contents.data, old.contents.size), "write", kept);
		say("this node's own state of '%s' is kept as %s", resource->name, kept);
	}
	write_state(files.link, text);
	if (!strcmp(files.link, files.current))
		unlink(files.previous);
	unlink(files.marker);
}

static void write_standby(const struct resource *resource, const struct bytes *text)
{
	AUTO_FREE char *suffix = format(".state.aside-%lld", (long long)time(NULL));
	AUTO_FREE char *aside = local_file(resource, suffix);

	lock(resource, LOCK_EX);
	replace_local(resource, text, aside);
	lock(resource, LOCK_UN);
}

/* For the resource's ports, and those that the statements in @listing add, if there are any. */
static struct bytes standby_text(const struct resource *resource, const char *listing)
{
	AUTO_JSON json_object *others = must(json_object_new_object());

	add_listed(others, listing);
	return with_ports(resource->ports, STANDBY_HEAD, others);
}

static bool read_files(const struct resource *resource, const char *directory,
		       struct state_file *state, struct fault *fault)
{
	AUTO_FILES struct files files = files_of(directory, resource->name);
	bool loaded;

	lock(resource, LOCK_EX);
	loaded = files_load(&files, state, fault);
	lock(resource, LOCK_UN);
	fault->path = NULL;
	return loaded;
}

static bool read_local(const struct resource *resource, struct state_file *state)
{
	return read_files(resource, resource->local, state, &(struct fault){});
}

static void unmount(const struct resource *resource, const char *mount)
{
	lock(resource, LOCK_EX);
	while (is_mounted(mount))
		require(umount2(mount, MNT_DETACH) ? errno : 0, "unmount", mount);
	rmdir(mount);
	lock(resource, LOCK_UN);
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

static bool has_shared_state(const struct resource *resource)
{
	AUTO_FILES struct files files = files_of(resource->directory, resource->name);

	return files_exist(&files) || !access(files.next, F_OK);
}

static void read_shared(const struct resource *resource, struct state_file *state)
{
	struct fault fault;

	if (!read_files(resource, resource->directory, state, &fault))
		fail(fault.newer ? STATUS_UNREACHABLE : STATUS_FAILED,
		     fault.newer ?
			     "upgrade lunguard on this node" :
			     "its ports stay closed; put a copy or the .old file in its place",
		     "the state of '%s' in %s %s", resource->name, resource->directory,
		     fault.problem);
}

/* As any other start would. Not under the lock, since the daemon saves the change. */
static void add_missing_ports(const struct resource *resource)
{
	AUTO_WIPE struct bytes state = configfs_read(resource->name, "state");
	AUTO_WIPE struct bytes text = with_ports(resource->ports, state.data, NULL);
	const struct bytes missing = { text.data + state.size, text.size - state.size };

	if (missing.size)
		require_loaded(resource, configfs_transact(resource->name, &missing, false, NULL));
}

/*
 * Give the directory the node's own state. One that is running goes on, and hosts notice nothing.
 * The node's file goes first, so that no crash leaves a second copy that could come into force.
 */
static void move_in(const struct resource *resource, const char *mount, bool is_running)
{
	AUTO_FILES struct files own = files_of(resource->local, resource->name);
	AUTO_FILES struct files shared = files_of(resource->directory, resource->name);
	AUTO_FREE char *moving = local_file(resource, MOVING);
	AUTO_WIPE struct bytes standby = {}, text = {};
	AUTO_STATE struct state_file state = {};

	lock(resource, LOCK_EX);
	if (!files_load(&own, &state, &(struct fault){}) || is_standby(&state)) {
		state_free(&state);
		if (state_read(moving, &state))
			fail(STATUS_FAILED, NULL, "%s can't be read", moving);
	}
	standby = standby_text(resource, state.text);
	text = with_ports(resource->ports, state.text, NULL);
	replace_local(resource, &standby, moving);
	write_state(shared.current, &text);
	if (is_running)
		bind_directory(resource, mount);
	set_aside(moving);
	lock(resource, LOCK_UN);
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
	       read_local(resource, &own) && is_standby(&own);
}

/*
 * When a start fails Pacemaker tries the next node, which must not then make an empty policy that
 * would count in place of this one's. Return: whether it is running now.
 */
static bool provide_state(const struct resource *resource, const char *mount)
{
	AUTO_FREE char *awaited = format("%s/%s" AWAITED, resource->directory, resource->name);
	AUTO_FILES struct files files = files_of(resource->directory, resource->name);
	AUTO_WIPE struct bytes text = with_ports(resource->ports, NEW_STATE, NULL);
	AUTO_FREE char *moving = local_file(resource, MOVING);
	bool is_running = is_in_force(resource->name);
	AUTO_STATE struct state_file own = {};
	bool has_own = (read_local(resource, &own) && !is_standby(&own)) || !access(moving, F_OK);

	if (!has_own && has_status(resource->name, "standby")) {
		if (!access(awaited, F_OK))
			fail(STATUS_USAGE,
			     "start it there, or remove that file to begin with no grants",
			     "another node has '%s' and has yet to move it in, as %s tells",
			     resource->name, awaited);
		write_state(files.current, &text);
		return false;
	}
	require(file_replace(awaited, "", 0), "write", awaited);
	if (!has_own)
		fail(STATUS_USAGE, "make it durable, or restore or destroy it",
		     "this node has a coordinator '%s' with no state that can be moved",
		     resource->name);
	if (is_running)
		add_missing_ports(resource);
	move_in(resource, mount, is_running);
	unlink(awaited);
	return is_running;
}

static void stand_by(const struct resource *resource, const char *listing)
{
	AUTO_WIPE struct bytes standby = standby_text(resource, listing);

	require_loaded(resource, close_ports(resource, &standby));
	write_standby(resource, &standby);
}

static void take_over(const struct resource *resource, const char *mount)
{
	AUTO_STATE struct state_file own = {}, shared = {};
	AUTO_WIPE struct bytes text = {}, standby = {};
	struct outcome outcome;

	/* First, so that a state of this node's own does not serve on if the start fails. */
	if (!read_local(resource, &own) || !is_standby(&own) ||
	    !has_status(resource->name, "standby"))
		stand_by(resource, own.text);
	read_shared(resource, &shared);
	clocks_check(resource, strstr(shared.text, "\nprotect "));
	text = with_ports(resource->ports, shared.text, NULL);
	bind_directory(resource, mount);
	outcome = load(resource, &text);
	if (!outcome.applied)
		unmount(resource, mount);
	require_loaded(resource, outcome);
	standby = standby_text(resource, shared.text);
	write_standby(resource, &standby);
}

/* In a start or a stop the state may still have a withdrawn port, so only a monitor opens one. */
enum withdrawn_ports {
	KEEP_WITHDRAWN,
	OPEN_WITHDRAWN,
};

static void keep_closed(const struct resource *resource, enum withdrawn_ports withdrawn)
{
	AUTO_JSON json_object *others = must(json_object_new_object());
	AUTO_STATE struct state_file own = {};
	bool has_file = read_local(resource, &own);
	AUTO_WIPE struct bytes standby = {};
	int listed;

	if (has_file && is_standby(&own) && is_in_force(resource->name))
		fail(STATUS_FAILED, NULL, "'%s' is running without its directory", resource->name);
	if (has_file ? !is_standby(&own) : !own.missing || is_in_force(resource->name))
		return;

	add_listed(others, own.text);
	listed = json_object_object_length(others);
	if (withdrawn == OPEN_WITHDRAWN)
		ports_drop_withdrawn(resource, others);
	standby = with_ports(resource->ports, STANDBY_HEAD, others);
	if (!has_file || standby.size != own.length ||
	    json_object_object_length(others) != listed || !has_status(resource->name, "standby")) {
		require_loaded(resource, load(resource, &standby));
		write_standby(resource, &standby);
	}
	ports_note(resource);
}

void resource_start(const struct resource *resource)
{
	AUTO_FREE char *mount = cluster_mount(resource->name);

	if (is_mounted(mount) && is_well(resource, mount))
		return;
	if (is_mounted(mount))
		resource_stop(resource);
	else
		keep_closed(resource, KEEP_WITHDRAWN);
	make_directory(resource);
	if (has_shared_state(resource) || !provide_state(resource, mount))
		take_over(resource, mount);
	ports_note(resource);
	clocks_note(resource);
}

/* Return: the module's last event of that kind, with its number, or "". For free(). */
static char *last_loss(const char *name)
{
	AUTO_WIPE struct bytes events = is_present(name) ? configfs_read(name, "events") :
							   (struct bytes){};
	const char *found = "";

	for (char *rest = events.data, *line; (line = strsep(&rest, "\n"));)
		if (strstr(line, " op=unsaved-changes-lost"))
			found = line;
	return format("%s", found);
}

bool resource_stop(const struct resource *resource)
{
	AUTO_FREE char *mount = cluster_mount(resource->name);
	AUTO_JSON json_object *in_force = must(json_object_new_object());
	AUTO_WIPE struct bytes standby = {}, state = {};
	const char *listing;
	AUTO_FREE char *earlier_loss = last_loss(resource->name), *loss = NULL;
	AUTO_STATE struct state_file own = {};
	struct outcome outcome;

	if (is_present(resource->name))
		state = configfs_read_if_there(resource->name, "state");
	/* A running one closes its ports before it waits for any file. */
	if (!is_mounted(mount) || !state.size)
		read_local(resource, &own);
	/* A coordinator of this node's own has yet to be moved in, and is not ours to stop. */
	if (!is_standby(&own) && !is_mounted(mount) && !has_status(resource->name, "standby")) {
		keep_closed(resource, KEEP_WITHDRAWN);
		return true;
	}
	/* On standby the module lists no state. */
	listing = state.size ? state.data : own.text;
	standby = standby_text(resource, listing);
	outcome = close_ports(resource, &standby);
	/* One of the resource's ports may have gone to another coordinator since the start. */
	if (!outcome.applied) {
		add_listed(in_force, listing);
		bytes_wipe(&standby);
		standby = with_ports(in_force, STANDBY_HEAD, NULL);
		outcome = close_ports(resource, &standby);
	}
	require_loaded(resource, outcome);
	/* The other node must not start while a write can still land here. */
	if (!outcome.drained)
		fail(STATUS_FAILED, "'lunguard drain' waits for it",
		     "the ports of '%s' are closed, but a write from before is still running",
		     resource->name);
	loss = last_loss(resource->name);
	unmount(resource, mount);
	write_standby(resource, &standby);
	if (!*loss || !strcmp(loss, earlier_loss))
		return true;
	say("'%s' has stopped, but its last changes could not be saved in %s, and are lost",
	    resource->name, resource->directory);
	return false;
}

/* So that a port which has been added is closed after a crash too. */
static void follow_ports(const struct resource *resource)
{
	AUTO_JSON json_object *ports = must(json_object_new_object());
	AUTO_STATE struct state_file shared = {};
	AUTO_WIPE struct bytes standby = {};

	read_shared(resource, &shared);
	add_listed(ports, shared.text);
	standby = with_ports(ports, STANDBY_HEAD, NULL);
	write_standby(resource, &standby);
}

bool resource_monitor(const struct resource *resource)
{
	AUTO_FREE char *mount = cluster_mount(resource->name);

	if (!is_mounted(mount)) {
		keep_closed(resource, OPEN_WITHDRAWN);
		return false;
	}
	if (!is_well(resource, mount))
		fail(STATUS_FAILED, NULL, "'%s' no longer keeps its state in %s", resource->name,
		     resource->directory);
	follow_ports(resource);
	ports_note(resource);
	clocks_note(resource);
	return true;
}
