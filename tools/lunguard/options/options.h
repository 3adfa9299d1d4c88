/* SPDX-License-Identifier: GPL-2.0 */
#ifndef LUNGUARD_CLI_H
#define LUNGUARD_CLI_H

#include <inttypes.h>
#include <lunguard/limits.h>
#include <lunguard/names.h>
#include <stdint.h>

#include "lib/report.h"
#include "lib/rows.h"
#include "lib/text.h"

enum option_id {
	OPT_PORT,
	OPT_ADD_PORT,
	OPT_REMOVE_PORT,
	OPT_LUN,
	OPT_HOST,
	OPT_ACCESS_ID_FILE,
	OPT_ALL,
	OPT_VOLATILE,
	OPT_DURABLE,
	OPT_INBAND,
	OPT_NO_INBAND,
	OPT_ALLOW_OVERRIDE,
	OPT_NO_ALLOW_OVERRIDE,
	OPT_MONITOR,
	OPT_NO_MONITOR,
	OPT_FOLLOW,
	OPT_EVENTS,
	OPT_PROMETHEUS,
	OPT_FORCE,
	OPT_YES,
	OPT_UNSAVED,
	OPT_DRY_RUN,
	OPT_JSON,
	OPT_SECRETS,
	OPT_PORTION,
	OPT_SECONDS,
	OPT_TOKEN,
	OPT_TOKEN_FILE,
	OPT_NEW_KEY_FILE,
	OPT_MASTER_KEY_FILE,
	OPT_WORKING_KEY_FILE,
	OPT_CREDENTIAL_FILE,
	OPT_KEY_VERSION,
	OPT_ALGORITHM,
	OPT_METHOD,
	OPT_TAG,
	OPT_ALLOW,
	OPT_EXPIRES,
	OPT_AUDIT,
	OPT_GROUP,
	OPT_WRAPPED,
	OPT_CDB,
	OPT_READ,
	OPT_DATA_FILE,
	OPT_KEY_FILE,
	OPT_INITIATOR,
	OPT_ISID,
	OPT_CHAP_FILE,
	OPT_SG_RAW,
	OPT_HELP,
	NR_OPTIONS
};

#define OPT(name) (1ULL << OPT_##name)

/* A command line. Options are kept as typed, in order; a flag has one empty value. */
struct invocation {
	char *target; /* a coordinator's name, a device node or a URL */
	const char *unit; /* a backstore of a local @target */
	const char *file;
	char **words; /* the operands of a verb that has others */
	size_t nr_before_dashes; /* words before "--", or all of them */
	struct {
		const char **values;
		size_t count;
	} options[NR_OPTIONS];
};

static inline const char *option(const struct invocation *call, enum option_id id)
{
	return call->options[id].count ? call->options[id].values[0] : NULL;
}

#define for_each_value(value, call, id)                                     \
	for (const char *const *at_ = (call)->options[id].values, *(value); \
	     at_ && ((value) = *at_); at_++)

typedef void verb_fn(const struct invocation *call);

/* options.c */
const char *option_name(enum option_id id);
char **parse_options(struct invocation *call, int argc, char **argv);
const char *require(const struct invocation *call, enum option_id id);
void require_one_of(const struct invocation *call, uint64_t options);
unsigned int parse_number(const char *text, unsigned int max, const char *what);
void parse_port(char port[LG_PORT_SIZE], const char *text);
unsigned int parse_lun(const char *text);
enum lg_log_portion parse_portion(const char *text);
enum lg_log_portion require_clearable_portion(const struct invocation *call);
uint16_t parse_seconds(const struct invocation *call);
uint64_t read_key(const struct invocation *call, enum option_id id);
bool is_remote(const char *target);
bool confirm(const struct invocation *call);

/* --lun LUN=UNIT[:ro] */
struct mapping {
	unsigned int lun;
	char *unit;
	bool read_only;
};

struct mapping parse_mapping(const char *text);

/*
 * listings.c. Local and remote state meet as the text of the module's listings.
 * A source gives the listing called @name, or an empty one.
 */
struct source {
	struct bytes (*listing)(void *context, const char *name);
	void *context;
	bool secrets;
};

json_object *list_rows(const struct source *source, const char *name);
json_object *rows_of(struct bytes *text, const char *name, bool secrets);
json_object *list_hosts(const struct source *source);
json_object *read_portion(const struct source *source, const char *portion);
struct lg_id choose_host(const struct invocation *call, const struct source *source);
uint64_t choose_token(const struct invocation *call, const struct source *source);

/* show.c, show_hosts.c, events.c */
void print_hosts(json_object *coordinator);
void show_events(const struct invocation *call);
void show_coordinators(const struct invocation *call, json_object *coordinators);
void warn_of_coordinator(json_object *coordinator, json_object *before, const char *statements);
void show_tokens(const struct invocation *call, const struct source *source);
void show_log(const struct invocation *call, const struct source *source);
void show_timer(const struct invocation *call, int running, int initial, int overrides);

/* change.c: the statements of a local change. */
struct change {
	const struct invocation *call;
	struct bytes text;
	FILE *stream;
	json_object *before; /* the coordinator, with its ports and units */
	bool warns; /* of the ports and disks that it touches */
};

void change_begin(struct change *change, const struct invocation *call);
void change_add_ports(struct change *change, enum option_id id, const char *keyword);
void change_add_switches(struct change *change);
void change_add_unit(struct change *change, const char *unit);
void change_apply(struct change *change);
void create_directory(const char *name);
const char *remedy_for(const char *reason);

/* units.c */
char *unit_word(const char *unit, json_object *rows);
void note_disk_name(const char *plugin, const char *backstore);
const char *disk_of(json_object *row);
bool unit_is_called(json_object *row, const char *word);
char *unit_path(json_object *row);

/* The verbs, and what they share. */
/* The one that the command line names, or all, as 'show' reports them. */
json_object *describe_coordinators(const struct invocation *call);
struct source local_source(const struct invocation *call);
json_object *describe_local(char *name);
verb_fn local_create, local_destroy, local_set, local_grant, local_revoke, local_release,
	local_claim, local_enable, local_disable, local_flush, local_cancel, local_token_revoke,
	local_log_clear, local_key_set, local_timer_set, local_timer_restart, local_show,
	local_token_list, local_log, local_timer, local_backup, local_restore, local_adopt,
	local_apply, local_export, local_explain, local_doctor, local_stats;

verb_fn remote_grant, remote_revoke, remote_enable, remote_disable, remote_flush, remote_enroll,
	remote_cancel, remote_token_request, remote_token_assign, remote_token_release,
	remote_token_revoke, remote_log_clear, remote_key_set, remote_key_override,
	remote_timer_set, remote_timer_restart, remote_show, remote_token_list, remote_log,
	remote_timer, remote_apply, remote_export;

#endif
