/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_REMOTE_REMOTE_H
#define LUNGUARD_REMOTE_REMOTE_H

#include "lib/scsi/device.h"
#include "lunguard/model/listings.h"

/* A coordinator that is reached in band. Keys and tokens are kept in wire order. */
struct remote {
	const struct invocation *call;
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
void remote_open(struct remote *remote, const struct invocation *call);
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
_Noreturn void remote_give_up(const struct remote *remote);
_Noreturn void remote_malformed(const struct remote *remote, const char *what);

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
void revoke_tokens_as_manager(struct remote *remote);

verb_fn remote_grant, remote_revoke, remote_enable, remote_disable, remote_flush, remote_enroll,
	remote_cancel, remote_token_request, remote_token_assign, remote_token_release,
	remote_token_revoke, remote_log_clear, remote_key_set, remote_key_override,
	remote_timer_set, remote_timer_restart, remote_show, remote_token_list, remote_log,
	remote_timer;

#endif
