// SPDX-License-Identifier: GPL-2.0
/*
 * A manager keeps a note at each unit with keys that says which store and which process it is. The
 * store's directory is the same after a restart or a failover, and another in a copy.
 */
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/secret.h"
#include "lunguard-manager/target/lease.h"

#define LEASE_MS (3 * LEASE_RENEWAL_MS)

static struct note {
	struct {
		uint64_t inode, seconds, nanoseconds;
	} store;
	uint64_t process;
} ours;
static_assert(sizeof(ours) == LG_NOTE_SIZE);

static void (*stop_program)(enum status status);

void lease_prepare(void (*stop)(enum status status))
{
	struct statx status = {};

	stop_program = stop;
	statx(AT_FDCWD, settings.directory, 0, STATX_INO | STATX_BTIME, &status);
	ours.store.inode = htobe64(status.stx_ino);
	ours.store.seconds = htobe64(status.stx_btime.tv_sec);
	ours.store.nanoseconds = htobe64(status.stx_btime.tv_nsec);
	secret_generate(&ours.process, sizeof(ours.process));
}

static void stand_down(const struct target *target)
{
	say("%s: another manager, with a copy of this store, is looking after its keys; this one stops",
	    target->name);
	stop_program(STATUS_CONFLICT);
}

/* Return: whether the other may be gone for good, as after a restore; it is given time to show. */
static bool must_wait(const struct lu *lu, const struct lg_wire_note *theirs)
{
	uint64_t age = be32toh(theirs->age);

	if (age > LEASE_MS || !memcmp(theirs->text, &ours, sizeof(ours)))
		return false;
	/* Our predecessor's, unless we had the lease: then the whole disk has been copied. */
	if (!memcmp(theirs->text, &ours.store, sizeof(ours.store))) {
		if (lu->has_lease)
			stand_down(lu->target);
		return false;
	}
	/* The target's clock and ours don't tick alike to the millisecond. */
	if (lu->rival_seen && age + 1000 < time_steady() - lu->rival_seen)
		stand_down(lu->target);
	return true;
}

bool lease_renew(struct lu *lu, struct security *unit, const struct manager_key *master)
{
	struct lg_credential credential = security_as_master(unit, master);
	struct lg_wire_note theirs;
	bool waits;
	bool read = security_in(unit, &credential, LG_PAGE_READ_NOTE, &theirs, sizeof(theirs));

	explicit_bzero(&credential, sizeof(credential));
	/* A target of an earlier release has no such page. */
	if (!read)
		return security_was_refused(unit);
	waits = must_wait(lu, &theirs);
	pthread_mutex_lock(&lu->target->lock);
	lu->rival_seen = !waits ? 0 : lu->rival_seen ?: time_steady();
	pthread_mutex_unlock(&lu->target->lock);
	if (!waits && !security_manage(unit, master, LG_PAGE_WRITE_NOTE, &ours, sizeof(ours)))
		return false;
	lu->has_lease |= !waits;
	return true;
}

static bool has_rival(const struct lu *lu)
{
	return lu->rival_seen && time_steady() <= lu->rival_seen + LEASE_MS + LEASE_RENEWAL_MS;
}

/* Only the note at a target's first unit is sure to be fresh. */
bool lease_is_contested(const struct lu *lu)
{
	return has_rival(lu->keyring) || has_rival(lu->target->lus);
}
