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
#include "lib/interruption.h"
#include "lunguardd/clocks.h"
#include "lunguardd/files.h"
#include "lunguardd/history.h"
#include "lunguardd/ports.h"
#include "lunguardd/usage.h"

/* The daemon holds the lock during a save, and its disk may have stalled. */
#define LOCK_TIMEOUT_MS 20000
#define MOVING ".state.moving"
/* In the directory, from before a node tries to move its state in until it has. */
#define AWAITED ".awaited"
/* A new coordinator may be the work of a start that came before its file system. */
#define NEW_STATE "restore 1\nenable\n"

static enum status require(int error, const char *what, const char *path)
{
	if (error)
		return fail(status_of_errno(error) == STATUS_NOT_FOUND ? STATUS_USAGE :
									 STATUS_FAILED,
			    NULL, "can't %s %s: %s", what, path, strerror(error));
	return STATUS_OK;
}

static enum status is_on_standby(const char *name, bool *on_standby)
{
	enum coordinator_state state;

	TRY(state_of(name, &state));
	*on_standby = state == STATE_STANDBY;
	return STATUS_OK;
}

static enum status is_in_force(const char *name, bool *in_force)
{
	AUTO_WIPE struct bytes ports = {};
	enum coordinator_state state;

	TRY(state_of(name, &state));
	if (state == STATE_DISABLED)
		TRY(configfs_read(name, "ports", &ports));
	*in_force = state == STATE_ENABLED || ports.size;
	return STATUS_OK;
}

static enum status require_loaded(const struct resource *resource, struct outcome outcome)
{
	if (outcome.error && !strcmp(outcome.reason, "syntax") && outcome.line <= 2)
		return fail(STATUS_UNREACHABLE, "upgrade lunguard on this node, and reboot it",
			    "the module here is too old for the state of '%s'", resource->name);
	if (!outcome.applied)
		return fail(outcome.error == EBUSY ? STATUS_USAGE : STATUS_FAILED, NULL,
			    "the module refuses the state of '%s': %s", resource->name,
			    outcome.message);
	return STATUS_OK;
}

static enum status load(const struct resource *resource, const struct bytes *text,
			struct outcome *outcome)
{
	return load_statements(resource->name, text->data, text->size, "loaded", outcome);
}

static enum status close_ports(const struct resource *resource, const struct bytes *standby,
			       struct outcome *outcome)
{
	return load_statements(resource->name, standby->data, standby->size, "force\nloaded",
			       outcome);
}

/* Only around files: a change in the module may be waiting for the daemon, which needs the lock. */
static enum status lock(const struct resource *resource, int operation)
{
	uint64_t deadline = time_steady() + LOCK_TIMEOUT_MS;

	while (flock(resource->local_fd, operation | LOCK_NB)) {
		TRY(require(errno != EWOULDBLOCK      ? errno :
			    time_steady() >= deadline ? ETIMEDOUT :
							0,
			    "lock", resource->local));
		usleep(20000);
	}
	return STATUS_OK;
}

static char *local_file(const struct resource *resource, const char *suffix)
{
	return format("%s/%s%s", resource->local, resource->name, suffix);
}

/* In place of a link too, which would lead to a file that is not ours to replace. */
static enum status write_state(const char *path, const struct bytes *text)
{
	AUTO_WIPE struct bytes file = state_encode(text->data, text->size, true);
	AUTO_FREE char *temporary = format("%s.%08x", path, arc4random());

	TRY(require(file_create(temporary, file.data, file.size, NULL), "write", path));
	return require(rename(temporary, path) ? errno : file_sync_directory(path), "write", path);
}

/* Make the node's file one that lists ports. A state that it had becomes @kept. Under the lock. */
static enum status replace_local(const struct resource *resource, const struct bytes *text,
				 const char *kept)
{
	AUTO_FILES struct files files = files_of(resource->local, resource->name);
	AUTO_STATE struct state_file old = {};

	if (!state_read(files.current, &old) && !strcmp(old.text, text->data))
		return STATUS_OK;
	if (old.contents.data && !is_standby(&old)) {
		TRY(require(file_replace(kept, old.contents.data, old.contents.size), "write",
			    kept));
		say("this node's own state of '%s' is kept as %s", resource->name, kept);
	}
	TRY(write_state(files.link, text));
	if (!strcmp(files.link, files.current))
		unlink(files.previous);
	unlink(files.marker);
	return STATUS_OK;
}

static enum status write_standby(const struct resource *resource, const struct bytes *text)
{
	AUTO_FREE char *suffix = format(".state.aside-%lld", (long long)time(NULL));
	AUTO_FREE char *aside = local_file(resource, suffix);

	TRY(lock(resource, LOCK_EX));
	TRY(replace_local(resource, text, aside));
	return lock(resource, LOCK_UN);
}

/* For the resource's ports, and those that the statements in @listing add, if there are any. */
static struct bytes standby_text(const struct resource *resource, const char *listing)
{
	AUTO_JSON json_object *others = must(json_object_new_object());

	add_listed(others, listing);
	return with_ports(resource->ports, STANDBY_HEAD, others);
}

/* @fault has a problem if they can't be used. */
static enum status read_files(const struct resource *resource, const char *directory,
			      struct state_file *state, struct fault *fault)
{
	AUTO_FILES struct files files = files_of(directory, resource->name);

	TRY(lock(resource, LOCK_EX));
	files_load(&files, state, fault);
	fault->path = NULL;
	return lock(resource, LOCK_UN);
}

static enum status read_local(const struct resource *resource, struct state_file *state,
			      bool *has_file)
{
	struct fault fault;

	TRY(read_files(resource, resource->local, state, &fault));
	*has_file = !fault.problem;
	return STATUS_OK;
}

static enum status unmount(const struct resource *resource, const char *mount)
{
	TRY(lock(resource, LOCK_EX));
	while (is_mounted(mount))
		TRY(require(umount2(mount, MNT_DETACH) ? errno : 0, "unmount", mount));
	rmdir(mount);
	return lock(resource, LOCK_UN);
}

static enum status bind_directory(const struct resource *resource, const char *path)
{
	mkdir(CLUSTER_MOUNTS, 0700);
	mkdir(path, 0700);
	return require(mount(resource->directory, path, NULL, MS_BIND, NULL) ? errno : 0, "mount",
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

static enum status read_shared(const struct resource *resource, struct state_file *state)
{
	struct fault fault;

	TRY(read_files(resource, resource->directory, state, &fault));
	if (fault.problem)
		return fail(
			fault.newer ? STATUS_UNREACHABLE : STATUS_FAILED,
			fault.newer ?
				"upgrade lunguard on this node" :
				"its ports stay closed; put a copy or the .old file in its place",
			"the state of '%s' in %s %s", resource->name, resource->directory,
			fault.problem);
	return STATUS_OK;
}

/* As any other start would. Not under the lock, since the daemon saves the change. */
static enum status add_missing_ports(const struct resource *resource)
{
	AUTO_WIPE struct bytes state = {}, text = {};
	struct outcome outcome;
	struct bytes missing;

	TRY(configfs_read(resource->name, "state", &state));
	text = with_ports(resource->ports, state.data, NULL);
	missing = (struct bytes){ text.data + state.size, text.size - state.size };
	if (!missing.size)
		return STATUS_OK;
	TRY(configfs_transact(resource->name, &missing, false, NULL, &outcome));
	return require_loaded(resource, outcome);
}

/*
 * Give the directory the node's own state. One that is running goes on, and hosts notice nothing.
 * The node's file goes first, so that no crash leaves a second copy that could come into force.
 */
static enum status move_in(const struct resource *resource, const char *mount, bool is_running)
{
	AUTO_FILES struct files own = files_of(resource->local, resource->name);
	AUTO_FILES struct files shared = files_of(resource->directory, resource->name);
	AUTO_FREE char *moving = local_file(resource, MOVING);
	AUTO_WIPE struct bytes standby = {}, text = {};
	AUTO_STATE struct state_file state = {};

	TRY(lock(resource, LOCK_EX));
	if (!files_load(&own, &state, &(struct fault){}) || is_standby(&state)) {
		state_free(&state);
		if (state_read(moving, &state))
			return fail(STATUS_FAILED, NULL, "%s can't be read", moving);
	}
	standby = standby_text(resource, state.text);
	text = with_ports(resource->ports, state.text, NULL);
	TRY(replace_local(resource, &standby, moving));
	history_copy(own.current, shared.current);
	TRY(write_state(shared.current, &text));
	if (is_running)
		TRY(bind_directory(resource, mount));
	TRY(set_aside(moving));
	file_sync_directory(moving);
	TRY(lock(resource, LOCK_UN));
	say("'%s' has moved to %s", resource->name, resource->directory);
	return STATUS_OK;
}

static enum status make_directory(const struct resource *resource)
{
	if (!mkdir(resource->directory, 0700))
		file_sync_directory(resource->directory);
	else if (errno != EEXIST)
		TRY(require(errno, "make", resource->directory));
	if (is_same_file(resource->directory, resource->local))
		return fail(STATUS_USAGE, "name one on the replicated file system",
			    "%s is lunguardd's own directory", resource->directory);
	return STATUS_OK;
}

static enum status is_well(const struct resource *resource, const char *mount, bool *well)
{
	AUTO_STATE struct state_file own = {};

	*well = is_same_file(mount, resource->directory);
	if (*well)
		TRY(is_in_force(resource->name, well));
	if (*well)
		TRY(read_local(resource, &own, well));
	*well = *well && is_standby(&own);
	return STATUS_OK;
}

/*
 * When a start fails Pacemaker tries the next node, which must not then make an empty policy that
 * would count in place of this one's. Sets *@moved_running if it is running now.
 */
static enum status provide_state(const struct resource *resource, const char *mount,
				 bool *moved_running)
{
	AUTO_FREE char *awaited = format("%s/%s" AWAITED, resource->directory, resource->name);
	AUTO_FILES struct files files = files_of(resource->directory, resource->name);
	AUTO_WIPE struct bytes text = with_ports(resource->ports, NEW_STATE, NULL);
	AUTO_FREE char *moving = local_file(resource, MOVING);
	AUTO_STATE struct state_file own = {};
	bool is_running, has_own, on_standby;

	TRY(is_in_force(resource->name, &is_running));
	TRY(read_local(resource, &own, &has_own));
	has_own = (has_own && !is_standby(&own)) || !access(moving, F_OK);
	TRY(is_on_standby(resource->name, &on_standby));
	if (!has_own && on_standby) {
		if (!access(awaited, F_OK))
			return fail(STATUS_USAGE,
				    "start it there, or remove that file to begin with no grants",
				    "another node has '%s' and has yet to move it in, as %s tells",
				    resource->name, awaited);
		return write_state(files.current, &text);
	}
	TRY(require(file_replace(awaited, "", 0), "write", awaited));
	if (!has_own)
		return fail(STATUS_USAGE, "make it durable, or restore or destroy it",
			    "this node has a coordinator '%s' with no state that can be moved",
			    resource->name);
	if (is_running)
		TRY(add_missing_ports(resource));
	TRY(move_in(resource, mount, is_running));
	unlink(awaited);
	*moved_running = is_running;
	return STATUS_OK;
}

static enum status stand_by(const struct resource *resource, const char *listing)
{
	AUTO_WIPE struct bytes standby = standby_text(resource, listing);
	struct outcome outcome;

	TRY(close_ports(resource, &standby, &outcome));
	TRY(require_loaded(resource, outcome));
	return write_standby(resource, &standby);
}

static enum status take_over(const struct resource *resource, const char *mount)
{
	AUTO_STATE struct state_file own = {}, shared = {};
	AUTO_WIPE struct bytes text = {}, standby = {};
	bool has_file, on_standby;
	struct outcome outcome;

	TRY(read_local(resource, &own, &has_file));
	TRY(is_on_standby(resource->name, &on_standby));
	/* First, so that a state of this node's own does not serve on if the start fails. */
	if (!has_file || !is_standby(&own) || !on_standby)
		TRY(stand_by(resource, own.text));
	TRY(read_shared(resource, &shared));
	TRY(clocks_check(resource, strstr(shared.text, "\nprotect ")));
	text = with_ports(resource->ports, shared.text, NULL);
	TRY(bind_directory(resource, mount));
	TRY(load(resource, &text, &outcome));
	if (!outcome.applied)
		TRY(unmount(resource, mount));
	TRY(require_loaded(resource, outcome));
	standby = standby_text(resource, shared.text);
	return write_standby(resource, &standby);
}

/* In a start or a stop the state may still have a withdrawn port, so only a monitor opens one. */
enum withdrawn_ports {
	KEEP_WITHDRAWN,
	OPEN_WITHDRAWN,
};

static enum status keep_closed(const struct resource *resource, enum withdrawn_ports withdrawn)
{
	AUTO_JSON json_object *others = must(json_object_new_object());
	AUTO_STATE struct state_file own = {};
	bool has_file, in_force, on_standby;
	struct outcome outcome;
	AUTO_WIPE struct bytes standby = {};
	int listed;

	TRY(read_local(resource, &own, &has_file));
	TRY(is_in_force(resource->name, &in_force));
	if (has_file && is_standby(&own) && in_force)
		return fail(STATUS_FAILED, NULL, "'%s' is running without its directory",
			    resource->name);
	if (has_file ? !is_standby(&own) : !own.missing || in_force)
		return STATUS_OK;

	add_listed(others, own.text);
	listed = json_object_object_length(others);
	if (withdrawn == OPEN_WITHDRAWN)
		ports_drop_withdrawn(resource, others);
	standby = with_ports(resource->ports, STANDBY_HEAD, others);
	TRY(is_on_standby(resource->name, &on_standby));
	if (!has_file || standby.size != own.length ||
	    json_object_object_length(others) != listed || !on_standby) {
		TRY(load(resource, &standby, &outcome));
		TRY(require_loaded(resource, outcome));
		TRY(write_standby(resource, &standby));
	}
	ports_note(resource);
	return STATUS_OK;
}

enum status resource_start(const struct resource *resource)
{
	AUTO_FREE char *mount = cluster_mount(resource->name);
	bool well, is_running = false;

	if (is_mounted(mount)) {
		TRY(is_well(resource, mount, &well));
		if (well)
			return STATUS_OK;
		TRY(resource_stop(resource, &(bool){ false }));
	} else {
		TRY(keep_closed(resource, KEEP_WITHDRAWN));
	}
	TRY(make_directory(resource));
	if (!has_shared_state(resource))
		TRY(provide_state(resource, mount, &is_running));
	if (!is_running)
		TRY(take_over(resource, mount));
	ports_note(resource);
	clocks_note(resource);
	return STATUS_OK;
}

/* The module's last event of that kind, with its number, or "". */
static enum status last_loss(const char *name, char **loss)
{
	AUTO_WIPE struct bytes events = {};
	const char *found = "";

	if (configfs_exists(name))
		TRY(configfs_read(name, "events", &events));
	for (char *rest = events.data, *line; (line = strsep(&rest, "\n"));)
		if (strstr(line, " op=unsaved-changes-lost"))
			found = line;
	*loss = format("%s", found);
	return STATUS_OK;
}

enum status resource_stop(const struct resource *resource, bool *has_lost)
{
	AUTO_FREE char *mount = cluster_mount(resource->name);
	AUTO_JSON json_object *in_force = must(json_object_new_object());
	AUTO_WIPE struct bytes standby = {}, state = {}, usage = {};
	const char *listing;
	AUTO_FREE char *earlier_loss = NULL, *loss = NULL;
	AUTO_STATE struct state_file own = {};
	struct outcome outcome;
	bool on_standby;

	TRY(last_loss(resource->name, &earlier_loss));
	if (configfs_exists(resource->name)) {
		TRY(configfs_read_if_there(resource->name, "state", &state));
		/* To list it takes a last sample of the sessions. */
		TRY(configfs_read_if_there(resource->name, "usage", &usage));
	}
	/* A running one closes its ports before it waits for any file. */
	if (!is_mounted(mount) || !state.size)
		TRY(read_local(resource, &own, &(bool){ false }));
	TRY(is_on_standby(resource->name, &on_standby));
	/* A coordinator of this node's own has yet to be moved in, and is not ours to stop. */
	if (!is_standby(&own) && !is_mounted(mount) && !on_standby)
		return keep_closed(resource, KEEP_WITHDRAWN);
	/* On standby the module lists no state. */
	listing = state.size ? state.data : own.text;
	standby = standby_text(resource, listing);
	TRY(close_ports(resource, &standby, &outcome));
	/* One of the resource's ports may have gone to another coordinator since the start. */
	if (!outcome.applied) {
		add_listed(in_force, listing);
		bytes_wipe(&standby);
		standby = with_ports(in_force, STANDBY_HEAD, NULL);
		TRY(close_ports(resource, &standby, &outcome));
	}
	TRY(require_loaded(resource, outcome));
	/* The other node must not start while a write can still land here. */
	if (!outcome.drained)
		return fail(
			STATUS_FAILED, "'lunguard drain' waits for it",
			"the ports of '%s' are closed, but a write from before is still running",
			resource->name);
	TRY(last_loss(resource->name, &loss));
	if (state.size && is_mounted(mount))
		within(USAGE_PATIENCE_MS, usage_save, resource->name);
	TRY(unmount(resource, mount));
	TRY(write_standby(resource, &standby));
	*has_lost = *loss && strcmp(loss, earlier_loss) != 0;
	if (*has_lost)
		say("'%s' has stopped, but its last changes could not be saved in %s, and are lost",
		    resource->name, resource->directory);
	return STATUS_OK;
}

/* So that a port which has been added is closed after a crash too. */
static enum status follow_ports(const struct resource *resource)
{
	AUTO_JSON json_object *ports = must(json_object_new_object());
	AUTO_STATE struct state_file shared = {};
	AUTO_WIPE struct bytes standby = {};

	TRY(read_shared(resource, &shared));
	add_listed(ports, shared.text);
	standby = with_ports(ports, STANDBY_HEAD, NULL);
	return write_standby(resource, &standby);
}

enum status resource_monitor(const struct resource *resource)
{
	AUTO_FREE char *mount = cluster_mount(resource->name);
	bool well;

	if (!is_mounted(mount))
		return keep_closed(resource, OPEN_WITHDRAWN) ?: STATUS_NOT_FOUND;
	TRY(is_well(resource, mount, &well));
	if (!well)
		return fail(STATUS_FAILED, NULL, "'%s' no longer keeps its state in %s",
			    resource->name, resource->directory);
	TRY(follow_ports(resource));
	ports_note(resource);
	clocks_note(resource);
	return STATUS_OK;
}
