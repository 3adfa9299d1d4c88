/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_MANAGER_H
#define LUNGUARD_MANAGER_H

#include <lunguard/limits.h>
#include <lunguard/names.h>

#include "lib/daemon.h"
#include "lib/document.h"
#include "lib/scsi/receive.h"
#include "lib/scsi/security.h"
#include "lib/text.h"

struct working_key {
	uint64_t id; /* 0 if the version is not ours */
	struct lg_secret secret;
	uint64_t created;
	uint64_t lifetime; /* the longest that it may have signed for */
	uint64_t superseded; /* when it stopped signing, or 0 */
};

/* All but the first are keys that the target may turn out to have instead. */
enum master_slot {
	MASTER_CURRENT,
	MASTER_NEXT,
	MASTER_PREVIOUS,
	NR_MASTER_SLOTS
};

/* What is kept on disk of a logical unit. Times are milliseconds since 1970. */
struct record {
	bool identified;
	struct lg_naa naa;
	uint32_t tag; /* 0 until it is known */
	bool revoking; /* it needs a new tag */
	bool has_master[NR_MASTER_SLOTS];
	struct lg_master_key masters[NR_MASTER_SLOTS];
	uint64_t master_since;
	struct working_key keys[LG_NR_KEY_VERSIONS];
};

enum job {
	JOB_REVOKE,
	JOB_ROTATE,
	JOB_CHANGE_MASTER,
	NR_JOBS
};

/* A logical unit: a disk, or the well known one with the keys that a coordinator's disks share. */
struct lu {
	char *name; /* TARGET/UNIT, or TARGET */
	struct target *target;
	struct lu *keyring; /* whose keys serve it; perhaps its own */
	bool is_unit;
	char *device; /* a URL or a node */
	bool has_first_master;
	struct lg_master_key first_master;
	char *file;

	/* Under the target's lock. Only the target's thread changes @record, but for .revoking. */
	struct record record;
	bool damaged; /* @file can't be read, and is never replaced */
	bool unsaved; /* @file is behind */
	bool paused; /* its working keys are about to end */
	bool retagged; /* the target has taken a new tag since the last order to revoke */
	uint64_t asked[NR_JOBS], done[NR_JOBS];
	char *problem;
	const char *skew; /* what is wrong with the target's clock, or NULL */
	uint64_t checked;
};

struct target {
	char *name;
	struct login login;
	struct lu *lus; /* the coordinator first */
	size_t count;

	pthread_mutex_t lock;
	pthread_cond_t changed;
	bool woken;
	uint64_t rounds_begun, rounds_ended;
};

/* Durations are in milliseconds, and 0 is never. */
struct settings {
	struct endpoint listen;
	char *directory;
	char *policy_file;
	uint64_t max_lifetime;
	uint64_t rotate_every;
	uint64_t change_master_every;
	uint64_t check_every;
	struct target *targets;
	size_t count;
};

#define for_each_lu(each, all)                                                             \
	for (struct target *t_ = (all)->targets; t_ < (all)->targets + (all)->count; t_++) \
		for (struct lu * (each) = t_->lus; (each) < t_->lus + t_->count; (each)++)

extern struct settings settings;

/* settings.c. The first two exit on failure. */
void settings_load(const char *path, bool may_be_missing);
void settings_read_secrets(void);
struct lu *find_lu(const char *name);

/* policy.c */
struct rules;

struct permit {
	uint8_t permissions;
	uint64_t lifetime;
};

/* Return: NULL, with the mistake in @root's document. */
struct rules *rules_read(const struct node *root);
void rules_free(struct rules *policy);
/* Put the policy file in force. Return: NULL, or why not, for free(). */
char *policy_reload(void);
struct permit policy_permit(const char *client, const struct lu *unit);

/* record.c */
void record_read(struct record *record, const struct node *root);
/* Read every logical unit's file, and name the files that are nobody's. */
void records_load(void);
/* Make @record the logical unit's, and durable. Return: NULL, or the problem, for free(). */
char *record_save(struct lu *lu, const struct record *record);
bool record_clamp_times(struct record *record, uint64_t now);
unsigned int record_signing_version(const struct record *record);

/* keys.c: one visit to a logical unit. Return: NULL, or the problem, for free(). */
char *keys_tend(struct lu *lu, struct device *device);
uint64_t keys_next_due(const struct lu *lu);

/* worker.c */
void worker_start(struct target *target);

/* authority.c. The first two exit on failure. */
#define CLIENT_NAME_SIZE (LG_MAX_NAME + 1)

struct client {
	char name[CLIENT_NAME_SIZE];
	char fingerprint[65];
};

void authority_init(char *const *host_names);
void authority_issue(const char *name, const char *path, uint64_t lifetime);
SSL_CTX *authority_context(void);
bool authority_identify(X509 *certificate, struct client *client);
bool authority_knows(const struct client *client);
/* Return: 0 or an errno. */
int authority_revoke(const char *name);

/* issue.c. Return: the size of the answer. */
size_t answer_request(const struct client *client, const char *peer, const uint8_t *cdb,
		      size_t size, uint8_t answer[ANSWER_MAX]);

/* complaints.c: whether the log has room for a line about a peer with no good certificate. */
bool may_complain(void);

/* server.c */
void server_listen(void);
void server_run(int signals);

/* control.c */
void control_answer(json_object *request, json_object *reply);
void print_status(json_object *lus);

#endif
