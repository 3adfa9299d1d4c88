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

/* remote.c. To remote_send() and those that only try, a refusal is no failure: see @last. */
enum status remote_open(struct remote *remote, struct request request, const struct login *login,
			const char *key_file);
void remote_close(struct remote *remote);
enum status remote_require_key(const struct remote *remote);
/* Sets @is_r7. */
enum status remote_learn_format(struct remote *remote);
uint32_t remote_sense(const struct remote *remote);
enum status remote_send(struct remote *remote, const struct lg_wire_cdb *cdb,
			struct command command, bool changes);
enum status remote_in(struct remote *remote, struct lg_wire_cdb cdb, size_t fixed_size,
		      struct bytes *data);
enum status remote_keyed_in(struct remote *remote, enum lg_in_action action, size_t fixed_size,
			    struct bytes *data);
enum status remote_try_in(struct remote *remote, struct lg_wire_cdb cdb, void *data, size_t size);
enum status remote_try_out(struct remote *remote, enum lg_out_action action, const void *list,
			   size_t size);
enum status remote_out(struct remote *remote, enum lg_out_action action, const void *list,
		       size_t size);
enum status remote_give_up(const struct remote *remote);

static inline enum status remote_malformed(const struct remote *remote, const char *what)
{
	say("%s sent a malformed %s", remote->device.name, what);
	return STATUS_FAILED;
}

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

enum status remote_read_status(struct remote *remote, struct bytes *status);
enum status remote_read(struct remote *remote);
enum status remote_has_changed(struct remote *remote, bool *has_changed);
enum status remote_list_hosts(const struct remote *remote, const struct bytes *report, size_t at,
			      const char *name, json_object **rows);
bool remote_is_enabled(const struct remote *remote);
/* A cursor starts at 0. While there are more, the two after these read the next. */
bool more_units(const struct remote *remote, size_t cursor);
bool more_pages(const struct remote *remote, size_t cursor);
enum status next_unit(const struct remote *remote, size_t *cursor, struct unit *unit);
enum status next_page(const struct remote *remote, size_t *cursor, struct page *page);
struct source remote_source(struct remote *remote);

/* manage.c */
enum status remote_require_revision(const struct remote *remote);
void write_revision_page(FILE *list, const struct remote *remote);
enum status remote_require_loss(struct remote *remote);
enum status remote_try_manage(struct remote *remote, const struct bytes *list, bool replaces);

/* acl.c */
enum status write_ace_page(FILE *list, uint8_t code, const struct lg_id *host,
			   const struct lg_wire_luacd *luacds, size_t count);
/* The @hosts are in order. @mappings are LUN=DISK[:ro], or NULL for Grant All. */
enum status acl_grant(struct remote *remote, const struct lg_id *hosts, size_t count,
		      const char *const *mappings);
/* @luns is NULL for all. Some of the @hosts may lack them. A message calls them @name. */
enum status acl_revoke(struct remote *remote, const struct lg_id *hosts, size_t count,
		       const char *name, const char *const *luns);
enum status acl_enable(struct remote *remote);
enum status acl_flush(struct remote *remote);
enum status acl_set_key(struct remote *remote, uint64_t key);
/* @token is NULL for all. */
enum status acl_revoke_token(struct remote *remote, const uint64_t *token);

/* tokens.c */
enum status revoke_own_token(struct remote *remote, uint64_t token);
enum status revoke_own_tokens_at(struct remote *remote, struct lg_wire_lun lun);

#endif
