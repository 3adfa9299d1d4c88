// SPDX-License-Identifier: GPL-2.0
/*
 * The credentials, and the thread that renews them. Paths never wait for the manager.
 * Each credential is also in the agent's directory, so that it outlasts a restart.
 */
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "lib/daemon.h"
#include "lib/file.h"
#include "lunguard-agent/credentials.h"
#include "lunguard-agent/fetch.h"
#include "lunguard-agent/problem.h"
#include "lunguard-agent/settings.h"

#define RETRY_MS 1000
#define RETRY_MAX_MS 8000
#define REFUSED_MS 30000
#define UNWANTED_MS 300000

/* Times are time_steady()'s. Only the renewing thread frees an entry. */
struct entry {
	LIST_ENTRY(entry) link;
	struct lg_naa naa;
	struct cached cached;
	uint64_t renew_at; /* by the target's clock; 0 until a path has told that */
	bool needs_renewal;
	uint64_t not_before;
	unsigned int failures; /* tries in close succession */
	uint64_t wanted;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed;
static LIST_HEAD(, entry) entries;
static uint64_t last_serial, changes;
static char *manager_problem;

static char *file_of(const struct lg_naa *naa)
{
	char name[LG_NAA_TEXT_SIZE];

	lg_naa_format(naa, name);
	return format("%s/%s", settings.directory, name);
}

static void announce_change(void)
{
	changes++;
	pthread_cond_broadcast(&changed);
}

static void hold(struct entry *entry, const struct lg_credential *credential)
{
	entry->cached = (struct cached){ ++last_serial, *credential };
	entry->renew_at = 0;
	entry->needs_renewal = false;
}

static void forget_credential(struct entry *entry)
{
	AUTO_FREE char *path = file_of(&entry->naa);

	unlink(path);
	explicit_bzero(&entry->cached.credential, sizeof(entry->cached.credential));
	entry->cached.serial = 0;
}

static struct entry *make_entry(const struct lg_naa *naa)
{
	struct entry *entry = must(calloc(1, sizeof(*entry)));
	AUTO_FREE char *path = file_of(naa);
	AUTO_WIPE struct bytes kept = {};

	entry->naa = *naa;
	if (settings.has_manager && !file_read(path, sizeof(struct lg_credential), &kept) &&
	    kept.size == sizeof(struct lg_credential) &&
	    credential_is_understood((void *)kept.data))
		hold(entry, (void *)kept.data);
	/* Even if one was kept, since how much of its lifetime has gone is not known. */
	entry->needs_renewal = true;
	LIST_INSERT_HEAD(&entries, entry, link);
	pthread_cond_broadcast(&changed);
	return entry;
}

static struct entry *find_entry(const struct lg_naa *naa)
{
	struct entry *entry;

	LIST_FOREACH(entry, &entries, link)
		if (!memcmp(&entry->naa, naa, sizeof(*naa)))
			return entry;
	return make_entry(naa);
}

static void renew(struct entry *entry)
{
	if (!entry->needs_renewal)
		pthread_cond_broadcast(&changed);
	entry->needs_renewal = true;
}

/* After a third of its life, so that the manager may be away for the other two. */
struct cached credentials_get(const struct lg_naa *naa, uint64_t clock)
{
	struct cached cached;
	struct entry *entry;
	uint64_t expiry;

	pthread_mutex_lock(&lock);
	entry = find_entry(naa);
	entry->wanted = time_steady();
	expiry = lg_time_from_wire(entry->cached.credential.capability.expiry);
	if (entry->cached.serial && expiry && expiry < clock)
		forget_credential(entry);
	else if (expiry && !entry->renew_at)
		entry->renew_at = clock + (expiry - clock) / 3;
	if (!entry->cached.serial || (expiry && clock >= entry->renew_at))
		renew(entry);
	cached = entry->cached;
	pthread_mutex_unlock(&lock);
	return cached;
}

void credentials_reject(const struct lg_naa *naa, uint64_t serial)
{
	struct entry *entry;

	pthread_mutex_lock(&lock);
	entry = find_entry(naa);
	if (entry->cached.serial == serial) {
		forget_credential(entry);
		renew(entry);
	}
	pthread_mutex_unlock(&lock);
}

void credentials_wait(uint64_t *seen, uint64_t milliseconds)
{
	uint64_t deadline = time_steady() + milliseconds;

	pthread_mutex_lock(&lock);
	while (*seen == changes && condition_wait(&changed, &lock, deadline))
		;
	*seen = changes;
	pthread_mutex_unlock(&lock);
}

void credentials_ask_again(void)
{
	struct entry *entry;

	pthread_mutex_lock(&lock);
	LIST_FOREACH(entry, &entries, link) {
		entry->needs_renewal = true;
		entry->not_before = 0;
	}
	announce_change();
	pthread_mutex_unlock(&lock);
}

/* Also after a success, in case the target refuses all that the manager gives. */
static void back_off(struct entry *entry)
{
	uint64_t now = time_steady(), pause;

	if (now > entry->not_before + RETRY_MAX_MS / 2)
		entry->failures = 0;
	pause = (RETRY_MS / 4) << (entry->failures < 8 ? entry->failures++ : 8);
	entry->not_before = now + (pause < RETRY_MAX_MS ? pause : RETRY_MAX_MS);
}

/* A refusal leaves the credential that is held, which is good until the target says otherwise. */
static void take_answer(struct entry *entry, const struct lg_credential *credential, uint32_t sense)
{
	AUTO_FREE char *path = file_of(&entry->naa);
	const char *name = strrchr(path, '/') + 1;
	int error;

	back_off(entry);
	if (sense == SENSE_NOT_READY)
		return;
	if (sense) {
		if (!entry->cached.refused)
			say("the manager refuses a credential for %s", name);
		entry->cached.refused = true;
		entry->not_before = time_steady() + REFUSED_MS;
	} else {
		hold(entry, credential);
		error = file_replace(path, credential, sizeof(*credential));
		if (error)
			say("warning: can't write %s: %s", path, strerror(error));
	}
	announce_change();
}

static bool is_due(const struct entry *entry)
{
	return entry->needs_renewal && time_steady() >= entry->not_before;
}

/* Paths only add entries at the head, so the walk holds while the lock is let go. */
static void renew_all_due(void)
{
	struct link link = { NULL, -1 };
	struct lg_credential credential;
	char *problem = NULL;
	struct entry *entry;
	bool asked = false;
	uint32_t sense = 0;

	LIST_FOREACH(entry, &entries, link) {
		if (!is_due(entry))
			continue;
		pthread_mutex_unlock(&lock);
		problem = asked ? problem : link_open(&link);
		problem = problem ?: link_ask(&link, &entry->naa, &credential, &sense);
		asked = true;
		pthread_mutex_lock(&lock);
		if (problem)
			back_off(entry);
		else
			take_answer(entry, &credential, sense);
	}
	explicit_bzero(&credential, sizeof(credential));
	if (!asked)
		return;
	note_problem(&manager_problem, "the manager", problem);
	pthread_mutex_unlock(&lock);
	link_close(&link);
	pthread_mutex_lock(&lock);
}

/* Return: when to look again. */
static uint64_t tidy_up(void)
{
	uint64_t now = time_steady(), next = now + UNWANTED_MS;

	for (struct entry *entry = LIST_FIRST(&entries), *after; entry; entry = after) {
		after = LIST_NEXT(entry, link);
		if (now > entry->wanted + UNWANTED_MS) {
			/* Its file stays, for a path that comes back while the manager is away. */
			LIST_REMOVE(entry, link);
			explicit_bzero(entry, sizeof(*entry));
			free(entry);
		} else if (entry->needs_renewal && entry->not_before < next) {
			next = entry->not_before;
		}
	}
	return next;
}

static void *keep_renewing(void *unused)
{
	pthread_mutex_lock(&lock);
	for (;;) {
		renew_all_due();
		condition_wait(&changed, &lock, tidy_up());
	}
	return NULL;
}

void credentials_start(void)
{
	condition_init(&changed);
	if (settings.has_manager)
		thread_start(keep_renewing, NULL);
}

void credentials_report(json_object *status)
{
	pthread_mutex_lock(&lock);
	row_set(status, "manager", settings.has_manager ? settings.manager.host : NULL);
	row_set(status, "manager_problem", manager_problem);
	pthread_mutex_unlock(&lock);
}
