/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_CBCS_VERBS_H
#define LUNGUARD_CBCS_VERBS_H

#include "lib/scsi/credential.h"
#include "lunguard/options/options.h"

/* cbcs_options.c. An option that is absent gives its default. */
extern const char *const method_names[LG_NR_METHODS];

uint32_t parse_algorithm(const struct invocation *call);
enum lg_method parse_method(const struct invocation *call);
unsigned int parse_key_version(const struct invocation *call);
uint16_t parse_group(const struct invocation *call);
uint32_t parse_tag(const char *text);
uint32_t choose_new_tag(const struct invocation *call);
uint64_t new_key_id(void);
void read_master_key(const struct invocation *call, struct lg_master_key *key);
struct lg_credential read_credential(const char *path);
/* --new-key-file is removed again if we exit before keep_new_key(). */
void write_new_key(const struct invocation *call, const void *key, size_t size);
void keep_new_key(void);

/* cbcs_issue.c */
struct order {
	struct lg_capability capability;
	struct lg_secret key;
};

/* All that the options say. The unit's name, and its tag unless that is given, are missing. */
void order_read(struct order *order, const struct invocation *call);
void order_issue(struct order *order, const struct invocation *call);

/* cbcs_show.c */
json_object *list_protections(const struct source *source);
json_object *protection_rows(struct bytes *text);
void print_protections(json_object *rows, bool with_coordinator);
void show_cbcs(const struct invocation *call, json_object *report);

verb_fn cbcs_inspect;

/* cbcs_local.c, cbcs_remote.c */
verb_fn local_cbcs_enable, local_cbcs_disable, local_cbcs_status, local_cbcs_set_master_key,
	local_cbcs_change_master_key, local_cbcs_set_key, local_cbcs_invalidate_key,
	local_cbcs_revoke, local_cbcs_issue;
verb_fn remote_cbcs_enable, remote_cbcs_disable, remote_cbcs_status, remote_cbcs_change_master_key,
	remote_cbcs_set_key, remote_cbcs_invalidate_key, remote_cbcs_revoke, remote_cbcs_issue,
	remote_cbcs_attach, remote_cbcs_detach, remote_cbcs_send;

#endif
