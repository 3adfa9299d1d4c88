// SPDX-License-Identifier: GPL-2.0
/*
 * The credentials, and the thread that renews them. Paths never wait for the manager.
 * Each credential is also in the agent's directory, so that it outlasts a restart.
 */
#include <search.h>
#include <string.h>
#include <sys/param.h>
#include <sys/queue.h>
#include <unistd.h>

#include "lib/daemon.h"
#include "lib/file.h"
#include "lib/health.h"
#include "lunguard-agent/credentials.h"
#include "lunguard-agent/fetch.h"
#include "lunguard-agent/identity.h"
#include "lunguard-agent/settings.h"

#define RETRY_MS 1000
#define RETRY_MAX_MS 8000
#define REFUSED_MS 30000
#define UNWANTED_MS 300000
/* Nothing tells of a step of the wall clock. */
#define IDENTITY_CHECK_MS 5000

struct interest {
	LIST_ENTRY(interest) link;
	struct supply *supply;
	struct waiter *waiter;
};

/* What keeps one unit's credential coming. Times are time_steady()'s. Only the renewing thread
 * frees a supply. */
struct supply {
	struct lg_naa naa; /* first, as the tree's key */
	LIST_ENTRY(supply) link;
	LIST_HEAD(, interest) interests;
	struct cached cached;
	uint64_t renew_at; /* by the target's clock; 0 until a path has told that */
	bool needs_renewal;
	bool is_doubted; /* since the manager was last asked */
	uint64_t not_before;
	unsigned int failures; /* tries in close succession */
	uint64_t wanted; /* when it last lost an interest */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t has_work;
static LIST_HEAD(, supply) supplies;
static void *by_naa;
static uint64_t last_serial, identity_not_before;
static size_t address;
static bool must_ask_again;
static char *manager_problem;

static char *file_of(const struct lg_naa *naa)
{
	char name[LG_NAA_TEXT_SIZE];

	lg_naa_format(naa, name);
	return format("%s/%s", settings.directory, name);
}

static void wake(struct waiter *waiter, bool with_work)
{
	waiter->is_woken = true;
	waiter->has_work |= with_work;
	pthread_cond_signal(&waiter->changed);
}

void credentials_wake(struct waiter *waiter)
{
	pthread_mutex_lock(&lock);
	wake(waiter, false);
	pthread_mutex_unlock(&lock);
}

void credentials_rouse(struct waiter *waiter)
{
	pthread_mutex_lock(&lock);
	wake(waiter, true);
	pthread_mutex_unlock(&lock);
}

static void announce_change(const struct supply *supply)
{
	const struct interest *interest;

	LIST_FOREACH(interest, &supply->interests, link)
		wake(interest->waiter, true);
}

static int compare_names(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(struct lg_naa));
}

static void hold(struct supply *supply, const struct lg_credential *credential)
{
	supply->cached = (struct cached){ ++last_serial, *credential };
	supply->renew_at = 0;
	supply->needs_renewal = false;
}

static void forget_credential(struct supply *supply)
{
	AUTO_FREE char *path = file_of(&supply->naa);

	unlink(path);
	explicit_bzero(&supply->cached.credential, sizeof(supply->cached.credential));
	supply->cached.serial = 0;
}

static struct supply *make_supply(const struct lg_naa *naa)
{
	struct supply *supply = must(calloc(1, sizeof(*supply)));
	AUTO_FREE char *path = file_of(naa);
	AUTO_WIPE struct bytes kept = {};

	supply->naa = *naa;
	if (settings.nr_managers && !file_read(path, sizeof(struct lg_credential), &kept) &&
	    kept.size == sizeof(struct lg_credential) &&
	    credential_is_understood((void *)kept.data))
		hold(supply, (void *)kept.data);
	/* Even if one was kept, since how much of its lifetime has gone is not known. */
	supply->needs_renewal = true;
	LIST_INSERT_HEAD(&supplies, supply, link);
	must(tsearch(supply, &by_naa, compare_names));
	pthread_cond_signal(&has_work);
	return supply;
}

struct interest *credentials_watch(const struct lg_naa *naa, struct waiter *waiter)
{
	struct interest *interest = must(malloc(sizeof(*interest)));
	struct supply **found;

	pthread_mutex_lock(&lock);
	found = tfind(naa, &by_naa, compare_names);
	*interest = (struct interest){ .supply = found ? *found : make_supply(naa), waiter };
	LIST_INSERT_HEAD(&interest->supply->interests, interest, link);
	pthread_mutex_unlock(&lock);
	return interest;
}

void credentials_unwatch(struct interest *interest)
{
	if (!interest)
		return;
	pthread_mutex_lock(&lock);
	interest->supply->wanted = time_steady();
	LIST_REMOVE(interest, link);
	pthread_mutex_unlock(&lock);
	free(interest);
}

static void renew(struct supply *supply)
{
	if (!supply->needs_renewal)
		pthread_cond_signal(&has_work);
	supply->needs_renewal = true;
}

/* After a third of its life, so that the manager may be away for the other two. */
struct cached credentials_get(const struct interest *interest, uint64_t clock)
{
	struct supply *supply = interest->supply;
	struct cached cached;
	uint64_t expiry;

	pthread_mutex_lock(&lock);
	expiry = lg_time_from_wire(supply->cached.credential.capability.expiry);
	if (supply->cached.serial && expiry && expiry < clock)
		forget_credential(supply);
	else if (expiry && !supply->renew_at)
		supply->renew_at = clock + (expiry - clock) / 3;
	if (!supply->cached.serial || (expiry && clock >= supply->renew_at))
		renew(supply);
	cached = supply->cached;
	pthread_mutex_unlock(&lock);
	return cached;
}

uint64_t credentials_due_in(const struct interest *interest, uint64_t clock)
{
	const struct supply *supply = interest->supply;
	uint64_t expiry, due = UINT64_MAX;

	pthread_mutex_lock(&lock);
	expiry = lg_time_from_wire(supply->cached.credential.capability.expiry);
	if (supply->cached.serial && expiry)
		due = supply->needs_renewal ? expiry + 1 : supply->renew_at;
	pthread_mutex_unlock(&lock);
	return due > clock ? due - clock : 0;
}

void credentials_reject(const struct interest *interest, uint64_t serial)
{
	struct supply *supply = interest->supply;

	pthread_mutex_lock(&lock);
	if (supply->cached.serial == serial) {
		forget_credential(supply);
		renew(supply);
	}
	pthread_mutex_unlock(&lock);
}

void credentials_doubt_refusal(const struct interest *interest)
{
	struct supply *supply = interest->supply;

	pthread_mutex_lock(&lock);
	supply->is_doubted = true;
	if (supply->cached.refused) {
		supply->cached.refused = false;
		supply->failures = 0;
		supply->not_before = MIN(supply->not_before, time_steady() + RETRY_MS / 4);
		pthread_cond_signal(&has_work);
	}
	pthread_mutex_unlock(&lock);
}

bool credentials_wait(struct waiter *waiter, uint64_t milliseconds)
{
	uint64_t deadline = time_steady() + milliseconds;
	bool with_work;

	pthread_mutex_lock(&lock);
	while (!waiter->is_woken && condition_wait(&waiter->changed, &lock, deadline))
		;
	with_work = waiter->has_work;
	waiter->is_woken = waiter->has_work = false;
	pthread_mutex_unlock(&lock);
	return with_work;
}

/* Left to the renewing thread, or an answer that is on its way would count for this too. */
void credentials_ask_again(void)
{
	pthread_mutex_lock(&lock);
	must_ask_again = true;
	pthread_cond_signal(&has_work);
	pthread_mutex_unlock(&lock);
}

static void make_all_due(void)
{
	struct supply *supply;

	LIST_FOREACH(supply, &supplies, link) {
		supply->needs_renewal = true;
		supply->not_before = 0;
	}
	identity_make_due();
	identity_not_before = 0;
	must_ask_again = false;
}

/* Also after a success, in case the target refuses all that the manager gives. */
static void back_off(struct supply *supply)
{
	uint64_t now = time_steady(), pause;

	if (now > supply->not_before + RETRY_MAX_MS / 2)
		supply->failures = 0;
	pause = (RETRY_MS / 4) << (supply->failures < 8 ? supply->failures++ : 8);
	supply->not_before = now + (pause < RETRY_MAX_MS ? pause : RETRY_MAX_MS);
}

/* A refusal leaves the credential that is held, which is good until the target says otherwise. */
static void take_answer(struct supply *supply, const struct lg_credential *credential,
			uint32_t sense)
{
	AUTO_FREE char *path = file_of(&supply->naa);
	const char *name = strrchr(path, '/') + 1;
	int error;

	back_off(supply);
	if (sense == SENSE_NOT_READY || (sense && supply->is_doubted))
		return;
	if (sense) {
		if (!supply->cached.refused)
			say("the manager refuses a credential for %s", name);
		supply->cached.refused = true;
		supply->not_before = time_steady() + REFUSED_MS;
	} else {
		hold(supply, credential);
		error = file_replace(path, credential, sizeof(*credential));
		if (error)
			say("warning: can't write %s: %s", path, strerror(error));
	}
	announce_change(supply);
}

static bool is_due(const struct supply *supply)
{
	return supply->needs_renewal && time_steady() >= supply->not_before;
}

/* Paths only add supplies at the head, so the walk holds while the lock is let go. */
static void renew_all_due(void)
{
	struct link link = { NULL, -1, 0, address };
	struct lg_credential credential;
	char *problem = NULL;
	struct supply *supply;
	bool asked = false;
	uint32_t sense = 0;

	LIST_FOREACH(supply, &supplies, link) {
		if (!is_due(supply))
			continue;
		supply->is_doubted = false;
		pthread_mutex_unlock(&lock);
		problem = problem ?: link_ask(&link, &supply->naa, &credential, &sense);
		asked = true;
		pthread_mutex_lock(&lock);
		if (problem)
			back_off(supply);
		else
			take_answer(supply, &credential, sense);
	}
	explicit_bzero(&credential, sizeof(credential));
	if (!problem && time_steady() >= identity_not_before && identity_is_due()) {
		pthread_mutex_unlock(&lock);
		problem = link_renew_certificate(&link);
		asked = true;
		pthread_mutex_lock(&lock);
		identity_not_before = problem ? time_steady() + RETRY_MAX_MS : 0;
	}
	if (!asked)
		return;
	address = link.address;
	note_problem(&manager_problem, "the manager", problem);
	pthread_mutex_unlock(&lock);
	link_close(&link);
	pthread_mutex_lock(&lock);
}

/* Return: when to look again. */
static uint64_t tidy_up(void)
{
	uint64_t now = time_steady(), next = now + IDENTITY_CHECK_MS;

	for (struct supply *supply = LIST_FIRST(&supplies), *after; supply; supply = after) {
		after = LIST_NEXT(supply, link);
		if (LIST_EMPTY(&supply->interests) && now > supply->wanted + UNWANTED_MS) {
			/* Its file stays, for a path that comes back while the manager is away. */
			LIST_REMOVE(supply, link);
			tdelete(supply, &by_naa, compare_names);
			explicit_bzero(supply, sizeof(*supply));
			free(supply);
		} else if (supply->needs_renewal) {
			next = MIN(next, supply->not_before);
		}
	}
	return next;
}

static void *keep_renewing(void *unused)
{
	pthread_mutex_lock(&lock);
	for (;;) {
		renew_all_due();
		if (!must_ask_again)
			condition_wait(&has_work, &lock, tidy_up());
		if (must_ask_again)
			make_all_due();
	}
	return NULL;
}

void credentials_start(void)
{
	condition_init(&has_work);
	if (settings.nr_managers)
		thread_start(keep_renewing, NULL);
}

bool credentials_lack_manager(void)
{
	bool lacks;

	pthread_mutex_lock(&lock);
	lacks = !settings.nr_managers || manager_problem;
	pthread_mutex_unlock(&lock);
	return lacks;
}

void credentials_report(json_object *status)
{
	pthread_mutex_lock(&lock);
	row_set(status, "manager", settings.managers[address].host);
	row_set(status, "manager_problem", manager_problem);
	if (manager_problem)
		problem_add(status, "the manager at %s: %s", settings.managers[address].host,
			    manager_problem);
	pthread_mutex_unlock(&lock);
}
