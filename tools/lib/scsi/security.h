/* SPDX-License-Identifier: GPL-2.0 */
/* The CbCS pages, from the client's side. */
#ifndef LG_SECURITY_H
#define LG_SECURITY_H

#include "lib/scsi/credential.h"
#include "lib/scsi/device.h"

/*
 * One nexus at one unit. All functions return whether they succeeded. If not,
 * @last has either a problem or the status of the command that was refused.
 */
struct security {
	struct device *device;
	bool wrapped; /* credentials go around each command, instead of being attached before it */
	bool echo; /* print commands for sg_raw */
	bool keeps_keys; /* even after SENSE_NOT_DRAINED, so it wants to be told that */
	bool needs_no_name; /* a pscsi or tcmu unit may not report one */
	struct command last;

	bool is_absent;
	bool is_protected;
	bool is_well_known;
	struct lg_naa naa;
	struct bytes identification; /* VPD page 83h */
	uint8_t token[LG_SECURITY_TOKEN_SIZE];
};

/* Learn the last six members; the token only if the unit is protected. */
bool security_open(struct security *unit);
/* Learn the name of a unit that is not protected, too. */
bool security_identify(struct security *unit);
void security_close(struct security *unit);
/* A protected unit that takes only wrapped commands has no Attach page. */
bool security_takes_attach(struct security *unit, bool *takes);

/* Credentials are as they were issued, and may be NULL for none. */
bool security_send(struct security *unit, const struct lg_credential *credential,
		   struct command command);
/* The page's body must have at least @size bytes. */
bool security_in(struct security *unit, const struct lg_credential *credential,
		 enum lg_in_page page, void *body, size_t size);
bool security_out(struct security *unit, const struct lg_credential *credential,
		  enum lg_out_page page, const void *body, size_t size);
bool security_attach(struct security *unit, const struct lg_credential *credential);
/* Whether @last got the answer to a bad credential, which is also that to an unknown page. */
bool security_was_refused(const struct security *unit);

struct manager_key {
	struct lg_master_key key;
	uint32_t algorithm;
};

/* A credential for the management pages. */
struct lg_credential security_as_master(const struct security *unit,
					const struct manager_key *master);

bool security_manage(struct security *unit, const struct manager_key *master, enum lg_out_page page,
		     const void *body, size_t size);

/* A change of master key, in two steps, so that @next can be stored before it counts. */
struct master_change {
	struct manager_key next;
	size_t size;
	uint8_t client[LG_GROUP_SIZE_MAX];
	uint8_t server[LG_GROUP_SIZE_MAX];
};

bool security_exchange_seeds(struct security *unit, const struct manager_key *master,
			     uint16_t group, struct master_change *change);
bool security_change_master(struct security *unit, const struct master_change *change, uint64_t id);

#endif
