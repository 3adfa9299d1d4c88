// SPDX-License-Identifier: GPL-2.0
/*
 * Bringing one logical unit's keys and tag to where they should be. Any step may be the last
 * before a crash, so each visit starts from what the target says that it has.
 */
#include <string.h>
#include <sys/param.h>

#include "lib/secret.h"
#include "lunguard-manager/store/record.h"
#include "lunguard-manager/store/units.h"
#include "lunguard-manager/target/keys.h"
#include "lunguard-manager/target/lease.h"
#include "lunguard-manager/target/survey.h"

/* "lgm": marks the keys that we may end, even if a crash has kept them out of the store. */
#define ID_MARK 0x6c676dULL
#define ID_MARK_SHIFT 40
#define SKEW_WARNING_MS 30000

struct visit {
	struct lu *lu;
	struct security unit;
	struct manager_key master;
	struct lg_wire_attributes attributes;
	struct record record; /* the logical unit's, with the changes that are not saved yet */
	uint64_t asked[NR_JOBS];
	bool retagged;
	bool has_changed_master;
	char *problem;
};

static bool give_up(struct visit *visit, const char *what)
{
	AUTO_FREE char *cause = command_failure(&visit->unit.last);

	free(visit->problem);
	visit->problem = format("can't %s: %s", what, cause);
	return false;
}

static bool object(struct visit *visit, const char *problem)
{
	free(visit->problem);
	visit->problem = format("%s", problem);
	return false;
}

/*
 * Only the next master key must be stored before the target has it. Everything else is found
 * again after a crash, so a full disk need not leave hosts without credentials.
 * A revocation that was asked for since the visit began stays due.
 */
static bool save(struct visit *visit)
{
	struct lu *lu = visit->lu;
	struct record record = visit->record;
	AUTO_FREE char *problem = NULL;

	pthread_mutex_lock(&lu->target->lock);
	record.revoking |= lu->asked[JOB_REVOKE] != visit->asked[JOB_REVOKE];
	problem = record_save(lu, &record);
	unit_index(lu);
	pthread_mutex_unlock(&lu->target->lock);
	explicit_bzero(&record, sizeof(record));
	return !problem || object(visit, problem);
}

/* The target has done a step. Return: true. */
static bool note(struct visit *visit)
{
	save(visit);
	return true;
}

static bool finish(struct visit *visit, enum job job)
{
	struct lu *lu = visit->lu;

	note(visit);
	pthread_mutex_lock(&lu->target->lock);
	lu->done[job] = visit->asked[job];
	pthread_cond_broadcast(&lu->target->changed);
	pthread_mutex_unlock(&lu->target->lock);
	return true;
}

static bool is_asked(const struct visit *visit, enum job job)
{
	return visit->asked[job] != visit->lu->done[job];
}

static uint64_t new_id(void)
{
	uint64_t random;

	secret_generate(&random, sizeof(random));
	return ID_MARK << ID_MARK_SHIFT | random >> (64 - ID_MARK_SHIFT);
}

static bool identify(struct visit *visit)
{
	const struct record *record = &visit->record;

	if (!security_open(&visit->unit))
		return give_up(visit, "identify it");
	if (!visit->unit.is_protected) {
		AUTO_FREE char *problem = survey_explain(visit->lu, &visit->unit);
		bool is_named = !visit->unit.is_absent && security_identify(&visit->unit);

		pthread_mutex_lock(&visit->lu->target->lock);
		visit->lu->expected = is_named ? visit->unit.naa : (struct lg_naa){};
		pthread_mutex_unlock(&visit->lu->target->lock);
		return object(visit, problem);
	}
	if ((record->identified || visit->lu->is_found) &&
	    memcmp(&record->naa, &visit->unit.naa, sizeof(record->naa)) != 0)
		return object(visit, "it is another unit than the one in the key store");
	if (!record->identified && units_have_configured(&visit->unit.naa, visit->lu))
		return object(visit, "the configuration has the same unit under another name");
	return true;
}

/* Only a session without digests can wrap, so the others are tried first. */
static bool choose_wrapping(struct visit *visit)
{
	struct lu *lu = visit->lu;
	bool takes_attach = true;

	visit->unit.wrapped = lu->is_wrapped_only;
	if (lu->is_unit && !security_takes_attach(&visit->unit, &takes_attach))
		return give_up(visit, "list its security pages");
	lu->is_wrapped_only = !takes_attach && !lu->node;
	return takes_attach || visit->unit.wrapped ||
	       object(visit, "it takes only wrapped commands, which need an iscsi:// URL");
}

static bool try_master(struct visit *visit, const struct lg_master_key *key)
{
	struct lg_credential credential;
	bool fits;

	visit->master = (struct manager_key){ *key, LG_HMAC_SHA512 };
	credential = security_as_master(&visit->unit, &visit->master);
	fits = security_in(&visit->unit, &credential, LG_PAGE_ATTRIBUTES, &visit->attributes,
			   sizeof(visit->attributes));
	explicit_bzero(&credential, sizeof(credential));
	return fits;
}

/* The key in use is now visit->master. The one that it displaces is kept in @slot. */
static void adopt_master(struct visit *visit, enum master_slot slot)
{
	struct record *record = &visit->record;

	if (record->has_master[MASTER_CURRENT]) {
		record->masters[slot] = record->masters[MASTER_CURRENT];
		record->has_master[slot] = true;
	}
	record->masters[MASTER_CURRENT] = visit->master.key;
	record->has_master[MASTER_CURRENT] = true;
	record->master_since = time_now();
}

static void adopt_next_master(struct visit *visit)
{
	adopt_master(visit, MASTER_PREVIOUS);
	visit->record.has_master[MASTER_NEXT] = false;
	memset(visit->record.keys, 0, sizeof(visit->record.keys));
}

/*
 * The next key stays in the store even while the current one fits: the command that
 * installs it may still be on its way.
 */
static bool find_master(struct visit *visit)
{
	const struct lu *lu = visit->lu;
	const struct record *record = &visit->record;

	for (int slot = 0; slot < NR_MASTER_SLOTS; slot++) {
		if (!record->has_master[slot])
			continue;
		if (!try_master(visit, &record->masters[slot])) {
			if (!security_was_refused(&visit->unit))
				return give_up(visit, "read its attributes");
			continue;
		}
		if (slot == MASTER_CURRENT)
			return true;
		say("%s: the target has the %s master key", lu->name,
		    slot == MASTER_NEXT ? "next" : "previous");
		if (slot == MASTER_NEXT)
			adopt_next_master(visit);
		else
			adopt_master(visit, MASTER_NEXT);
		return note(visit);
	}
	if (lu->has_first_master && try_master(visit, &lu->first_master)) {
		adopt_master(visit, MASTER_PREVIOUS);
		return note(visit);
	}
	return security_was_refused(&visit->unit) ?
		       object(visit, "none of the manager's master keys fits it") :
		       give_up(visit, "read its attributes");
}

/* Only this thread changes the keys of the coordinator's record. */
static bool use_coordinator_master(struct visit *visit)
{
	const struct record *shared = &visit->lu->keyring->record;
	struct lg_master_key key;
	bool fits;

	pthread_mutex_lock(&visit->lu->target->lock);
	key = shared->masters[MASTER_CURRENT];
	fits = shared->has_master[MASTER_CURRENT];
	pthread_mutex_unlock(&visit->lu->target->lock);
	if (!fits)
		return object(visit, "the coordinator's master key is not known yet");
	fits = try_master(visit, &key);
	explicit_bzero(&key, sizeof(key));
	return fits || give_up(visit, "read its attributes with the coordinator's master key");
}

static bool note_identity(struct visit *visit)
{
	if (visit->record.identified)
		return true;
	visit->record.identified = true;
	visit->record.naa = visit->unit.naa;
	visit->record.tag = be32toh(visit->attributes.tag);
	return note(visit);
}

static bool send_tag(struct visit *visit, uint32_t tag, bool *drained)
{
	const struct lg_wire_set_attributes page = { htobe16(LG_METHOD_UNCHANGED), htobe32(tag) };
	struct lu *lu = visit->lu;

	*drained = security_manage(&visit->unit, &visit->master, LG_PAGE_SET_ATTRIBUTES, &page,
				   sizeof(page));
	if (!*drained && command_sense(&visit->unit.last) != SENSE_NOT_DRAINED)
		return give_up(visit, "change its tag");
	visit->record.tag = tag;
	pthread_mutex_lock(&lu->target->lock);
	lu->retagged = lu->asked[JOB_REVOKE] == visit->asked[JOB_REVOKE];
	pthread_mutex_unlock(&lu->target->lock);
	return true;
}

/*
 * A tag that is not ours may be an old one come back, whose credentials must stay dead.
 * Return: whether the keys can be tended, as they can while a revocation stays due.
 */
static bool tend_tag(struct visit *visit)
{
	const bool is_open = be16toh(visit->attributes.method) != LG_CAPKEY;
	const uint32_t theirs = be32toh(visit->attributes.tag);
	struct record *record = &visit->record;
	const bool needs_new = record->tag != theirs || (record->revoking && !visit->retagged);
	uint64_t started = time_steady();
	uint32_t tag = theirs;
	bool drained;

	if (!visit->lu->is_unit)
		return true;
	if (is_open)
		object(visit, "its method is NOSEC, so any host can make up a credential");
	/* The same tag makes the target wait for old writes again, and ends no new credential. */
	if (!needs_new && (!record->revoking || is_open))
		return true;
	while (needs_new && (!tag || tag == LG_INITIAL_TAG || tag == theirs))
		secret_generate(&tag, sizeof(tag));
	if (!send_tag(visit, tag, &drained))
		return false;
	if (is_open)
		return note(visit);
	/* A target of an earlier release answers GOOD once it has given up waiting. */
	if (record->revoking && (!drained || time_steady() - started >= LG_MAX_DRAIN_MS)) {
		object(visit, "its tag is changed, but an earlier write may still be running");
		return note(visit);
	}
	say("%s: every credential is revoked, and the tag is now %08x", visit->lu->name, tag);
	record->revoking = false;
	return finish(visit, JOB_REVOKE);
}

static void pause_signing(struct lu *lu, bool paused)
{
	pthread_mutex_lock(&lu->target->lock);
	lu->paused = paused;
	pthread_mutex_unlock(&lu->target->lock);
}

static bool is_due(uint64_t since, uint64_t period)
{
	return period && time_now() >= since + period;
}

/* The new key is in the store before the target takes it, and the old one stays there. */
static bool tend_master(struct visit *visit)
{
	struct record *record = &visit->record;
	struct master_change change;
	bool stored, changed = false;

	if (!is_asked(visit, JOB_CHANGE_MASTER) &&
	    !is_due(record->master_since, settings.change_master_every))
		return true;
	if (!security_exchange_seeds(&visit->unit, &visit->master, LG_GROUP_3072, &change))
		return give_up(visit, "agree on a master key");
	record->masters[MASTER_NEXT] = change.next.key;
	record->has_master[MASTER_NEXT] = true;
	stored = save(visit);
	if (stored) {
		pause_signing(visit->lu, true);
		changed = security_change_master(&visit->unit, &change, new_id()) ||
			  give_up(visit, "change its master key");
		visit->master = change.next;
	}
	explicit_bzero(&change, sizeof(change));
	if (!changed)
		return !stored;
	say("%s: the master key is changed", visit->lu->name);
	adopt_next_master(visit);
	visit->has_changed_master = true;
	memset(visit->attributes.working_ids, 0, sizeof(visit->attributes.working_ids));
	return note(visit);
}

/* By both clocks, since it is the target's that ends a credential. */
static bool is_spent(const struct visit *visit, const struct working_key *key)
{
	uint64_t end = key->superseded + key->lifetime;

	return key->superseded && time_now() > end &&
	       lg_time_from_wire(visit->attributes.clock) > end;
}

static bool retire_keys(struct visit *visit)
{
	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++) {
		uint64_t theirs = be64toh(visit->attributes.working_ids[version]);
		const struct lg_wire_invalidate_key page = { .version = version };
		struct working_key *key = &visit->record.keys[version];

		if (key->id == theirs && !is_spent(visit, key))
			continue;
		if (theirs >> ID_MARK_SHIFT == ID_MARK) {
			if (!security_manage(&visit->unit, &visit->master, LG_PAGE_INVALIDATE_KEY,
					     &page, sizeof(page)))
				return give_up(visit, "retire a working key");
			say("%s: working key %d is retired", visit->lu->name, version);
			visit->attributes.working_ids[version] = 0;
		}
		if (key->id) {
			*key = (struct working_key){};
			note(visit);
		}
	}
	return true;
}

static bool rotate(struct visit *visit, unsigned int old)
{
	struct lg_wire_set_key page = { .id = htobe64(new_id()) };
	struct working_key key = { be64toh(page.id), .lifetime = settings.max_lifetime };
	bool set;

	for (unsigned int i = 0; i < LG_KEY_VERSION_MASK && !page.version; i++)
		if (!visit->attributes.working_ids[(old + i) % LG_KEY_VERSION_MASK + 1])
			page.version = (old + i) % LG_KEY_VERSION_MASK + 1;
	if (!page.version)
		return object(visit, "every key version is in use, so the rotation has to wait");

	secret_generate(page.seed, sizeof(page.seed));
	derive_working_key(&visit->master.key, visit->master.algorithm, page.seed, &key.secret);
	set = security_manage(&visit->unit, &visit->master, LG_PAGE_SET_KEY, &page, sizeof(page));
	key.created = time_now();
	if (set) {
		say("%s: working key %d signs from now on", visit->lu->name, page.version);
		/* So that the old key signs nothing after the time that is noted for its end. */
		pause_signing(visit->lu, true);
		visit->record.keys[page.version] = key;
		visit->record.keys[old].superseded = old ? time_now() : 0;
	}
	explicit_bzero(&key, sizeof(key));
	explicit_bzero(&page, sizeof(page));
	return set ? finish(visit, JOB_ROTATE) : give_up(visit, "set a working key");
}

static bool tend_working_keys(struct visit *visit)
{
	unsigned int version = record_signing_version(&visit->record);
	const struct working_key *key = &visit->record.keys[version];

	if (version && !is_asked(visit, JOB_ROTATE) && key->lifetime >= settings.max_lifetime &&
	    !is_due(key->created, settings.rotate_every))
		return true;
	return rotate(visit, version);
}

static void note_skew(const struct visit *visit)
{
	long long skew = (long long)(lg_time_from_wire(visit->attributes.clock) - time_now());
	struct lu *lu = visit->lu;
	const char *problem = NULL;

	if (llabs(skew) > SKEW_WARNING_MS)
		problem = skew > 0 ? "its clock is ahead of ours, and credentials go by it" :
				     "its clock is behind ours, and credentials go by it";
	if (problem && problem != lu->skew)
		say("warning: %s: %s, by %lld s", lu->name, problem, llabs(skew) / 1000);
	pthread_mutex_lock(&lu->target->lock);
	lu->skew = problem;
	lu->clock_offset = problem ? skew : 0;
	pthread_mutex_unlock(&lu->target->lock);
}

static bool is_ours_to_tend(struct visit *visit)
{
	struct lu *lu = visit->lu;

	if (lu->keyring == lu && !lease_renew(lu, &visit->unit, &visit->master))
		return give_up(visit, "look for another manager");
	return !lease_is_contested(lu) ||
	       object(visit,
		      "another manager has just been there; this one waits to see if it still runs");
}

static bool tend(struct visit *visit)
{
	bool has_keys = visit->lu->keyring == visit->lu;

	if (!identify(visit) || !choose_wrapping(visit) ||
	    !(has_keys ? find_master(visit) : use_coordinator_master(visit)))
		return false;
	note_skew(visit);
	if (!is_ours_to_tend(visit) || !note_identity(visit) || !tend_tag(visit))
		return false;
	if (!has_keys)
		return true;
	/* By the later clock, since ours may be the one that is wrong now. */
	if (record_clamp_times(&visit->record,
			       MAX(time_now(), lg_time_from_wire(visit->attributes.clock))))
		note(visit);
	return tend_master(visit) && retire_keys(visit) && tend_working_keys(visit) &&
	       (!visit->has_changed_master || finish(visit, JOB_CHANGE_MASTER));
}

char *keys_tend(struct lu *lu, struct device *device)
{
	struct visit visit = { lu, { device } };
	bool unsaved;
	char *problem;

	pthread_mutex_lock(&lu->target->lock);
	visit.record = lu->record;
	unsaved = lu->unsaved;
	visit.retagged = lu->retagged;
	memcpy(visit.asked, lu->asked, sizeof(visit.asked));
	pthread_mutex_unlock(&lu->target->lock);

	if (unsaved)
		save(&visit);
	tend(&visit);
	pause_signing(lu, false);
	problem = visit.problem;
	security_close(&visit.unit);
	explicit_bzero(&visit, sizeof(visit));
	return problem;
}

static void bring_forward(uint64_t *due, uint64_t since, uint64_t period)
{
	if (since && period && since + period < *due)
		*due = since + period;
}

/* When the schedule next has work for it. Under the target's lock. */
uint64_t keys_next_due(const struct lu *lu)
{
	const struct record *record = &lu->record;
	uint64_t due = UINT64_MAX;

	if (lu->keyring != lu)
		return due;
	bring_forward(&due, record->master_since, settings.change_master_every);
	bring_forward(&due, record->keys[record_signing_version(record)].created,
		      settings.rotate_every);
	for (int version = 1; version < LG_NR_KEY_VERSIONS; version++)
		bring_forward(&due, record->keys[version].superseded,
			      record->keys[version].lifetime + 1);
	return due;
}
