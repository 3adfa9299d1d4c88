/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LG_REMOTE_REMOTE_H
#define LG_REMOTE_REMOTE_H

#include "lib/model/listings.h"
#include "lib/model/request.h"
#include "lib/scsi/device.h"

/* A coordinator that is reached in band. Keys and tokens are kept in wire order. */
struct remote {
	struct request request;
	struct device device;
	uint64_t key;
	bool has_key;
	bool knows_format, is_r7;
	struct command last;
	bool read; /* the two reports below are of one generation */
	bool has_revision; /* an older target tells none */
	uint64_t revision;
	uint32_t generation;
	struct bytes units;
	struct bytes acl;
};

/* remote.c. All exit on failure, but for those that only try. */
void remote_open(struct remote *remote, struct request request, const struct login *login,
		 const char *key_file);
void remote_close(struct remote *remote);
uint64_t remote_key(struct remote *remote);
bool remote_is_r7(struct remote *remote);
uint32_t remote_sense(const struct remote *remote);
bool remote_send(struct remote *remote, const struct lg_wire_cdb *cdb, struct command command,
		 bool changes);
struct bytes remote_in(struct remote *remote, struct lg_wire_cdb cdb, size_t fixed_size);
bool remote_try_in(struct remote *remote, struct lg_wire_cdb cdb, void *data, size_t size);
bool remote_try_out(struct remote *remote, enum lg_out_action action, const void *list,
		    size_t size);
void remote_out(struct remote *remote, enum lg_out_action action, const void *list, size_t size);
void remote_give_up(const struct remote *remote);
void remote_malformed(const struct remote *remote, const char *what);

#define AUTO_REMOTE __attribute__((cleanup(remote_close)))

/* reports.c */
struct unit {
	uint64_t default_lun;
	struct lg_naa naa;
	uint64_t bytes;
};

/* A page of REPORT ACL. */
struct page {
	uint8_t code;
	struct lg_id id;
	const void *entries; /* LUACDs or tokens */
	size_t count;
};

bool remote_read_status(struct remote *remote, struct bytes *status);
void remote_read(struct remote *remote);
bool remote_has_changed(struct remote *remote);
void remote_list_hosts(const struct remote *remote, const struct bytes *report, size_t at,
		       FILE *stream);
bool remote_is_enabled(const struct remote *remote);
bool next_unit(const struct remote *remote, size_t *cursor, struct unit *unit);
bool next_page(const struct remote *remote, size_t *cursor, struct page *page);
bool find_unit(const struct remote *remote, uint64_t default_lun, struct unit *unit);
struct source remote_source(struct remote *remote);

/* manage.c */
void remote_require_revision(const struct remote *remote);
void write_revision_page(FILE *list, const struct remote *remote);
void remote_require_loss(struct remote *remote);
bool remote_try_manage(struct remote *remote, const struct bytes *list, bool replaces);

/* acl.c */
void write_ace_page(FILE *list, uint8_t code, const struct lg_id *host,
		    const struct lg_wire_luacd *luacds, size_t count);
/* @mappings are LUN=DISK[:ro], or NULL for Grant All. */
void acl_grant(struct remote *remote, const struct lg_id *host, const char *const *mappings);
/* @luns is NULL for all. A message calls the host @name. */
void acl_revoke(struct remote *remote, const struct lg_id *host, const char *name,
		const char *const *luns);
void acl_enable(struct remote *remote);
void acl_flush(struct remote *remote);
void acl_set_key(struct remote *remote, uint64_t key);
/* @token is NULL for all. */
void acl_revoke_token(struct remote *remote, const uint64_t *token);

/* tokens.c */
void revoke_own_token(struct remote *remote, uint64_t token);
void revoke_own_tokens_at(struct remote *remote, struct lg_wire_lun lun);

#endif
