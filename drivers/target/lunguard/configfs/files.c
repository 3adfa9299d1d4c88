// SPDX-License-Identifier: GPL-2.0
/* The files in a coordinator's directory. */
#include <linux/module.h>
#include <linux/string.h>

#include "configfs/tree.h"
#include "lib/refusal.h"
#include "lio/session.h"
#include "scsi/serve.h"

static struct lg_coordinator *coordinator_of(struct config_item *item)
{
	return &lg_directory_of(item)->store.coordinator;
}

static struct lg_settings settings_of(struct config_item *item)
{
	struct lg_settings settings;

	rcu_read_lock();
	settings = lg_policy(coordinator_of(item))->settings;
	rcu_read_unlock();
	settings.key = 0;
	return settings;
}

static ssize_t run(struct config_item *item, struct lg_buf *text, size_t count)
{
	struct lg_directory *directory = lg_directory_of(item);
	struct lg_outcome outcome = { LG_E_NO_MEMORY };

	if (!text->failed)
		outcome = lg_directory_run(directory, text, false, NULL);
	lg_buf_free(text);
	mutex_lock(&directory->lock);
	directory->outcome = outcome;
	mutex_unlock(&directory->lock);
	return lg_reasons[outcome.refusal].error ?: (ssize_t)count;
}

static ssize_t control_store(struct config_item *item, const char *page, size_t count)
{
	struct lg_buf text = {};

	/* configfs cuts a longer write off here, and half a text must not be applied. */
	if (count >= PAGE_SIZE - 1)
		return -E2BIG;
	lg_buf_add(&text, page, count);
	return run(item, &text, count);
}

ssize_t lg_outcome_show(const struct lg_outcome *outcome, char *page)
{
	const struct lg_reason *reason = &lg_reasons[outcome->refusal];

	return sprintf(page, "%s %u %u %s\n", reason->name, outcome->line, outcome->word,
		       reason->message);
}

ssize_t lg_result_show(const struct lg_result *result, char *page)
{
	static const char *const saved[] = {
		[LG_NOT_SAVED] = "unsaved", [LG_SAVED] = "saved", [LG_MAYBE_SAVED] = "unknown",
	};

	return sprintf(page, "%s %s %s %llu %s\n", result->applied ? "applied" : "not-applied",
		       saved[result->saved],
		       !result->applied ? "-" : result->drained ? "drained" : "draining",
		       result->revision, result->differs ? "differs" : "same");
}

static struct lg_outcome outcome_of(struct config_item *item)
{
	struct lg_directory *directory = lg_directory_of(item);
	struct lg_outcome outcome;

	mutex_lock(&directory->lock);
	outcome = directory->outcome;
	mutex_unlock(&directory->lock);
	return outcome;
}

static ssize_t error_show(struct config_item *item, char *page)
{
	const struct lg_outcome outcome = outcome_of(item);

	return lg_outcome_show(&outcome, page);
}

static ssize_t result_show(struct config_item *item, char *page)
{
	const struct lg_outcome outcome = outcome_of(item);

	return lg_result_show(&outcome.result, page);
}

static ssize_t store_setting(struct config_item *item, const char *name, const char *page,
			     size_t count)
{
	struct lg_buf text = {};
	unsigned int value;

	if (kstrtouint(page, 10, &value))
		return -EINVAL;
	lg_buf_printf(&text, "set %s %u", name, value);
	return run(item, &text, count);
}

#define SETTING(name, member)								\
	static ssize_t name##_show(struct config_item *item, char *page)		\
	{										\
		return sprintf(page, "%u\n", settings_of(item).member);			\
	}										\
	static ssize_t name##_store(struct config_item *item, const char *page, size_t count) \
	{										\
		return store_setting(item, #name, page, count);				\
	}										\
	CONFIGFS_ATTR(, name)

static ssize_t store_choice(struct config_item *item, const char *name, const char *const *names,
			    size_t nr_names, const char *page, size_t count)
{
	int choice = __sysfs_match_string(names, nr_names, page);
	struct lg_buf text = {};

	if (choice < 0)
		return choice;
	lg_buf_printf(&text, "set %s %s", name, names[choice]);
	return run(item, &text, count);
}

#define CHOICE(name, field)								\
	static ssize_t name##_show(struct config_item *item, char *page)		\
	{										\
		return sprintf(page, "%s\n", lg_##name##_names[settings_of(item).field]); \
	}										\
	static ssize_t name##_store(struct config_item *item, const char *page, size_t count) \
	{										\
		return store_choice(item, #name, lg_##name##_names,			\
				    ARRAY_SIZE(lg_##name##_names), page, count);	\
	}										\
	CONFIGFS_ATTR(, name)

static ssize_t status_show(struct config_item *item, char *page)
{
	const struct lg_settings settings = settings_of(item);

	return sprintf(page, "%s\n", settings.held ? "held" : settings.standby ? "standby" :
				     settings.destroyed ? "destroyed" :
				     settings.enabled ? "enabled" : "disabled");
}

static ssize_t generation_show(struct config_item *item, char *page)
{
	return sprintf(page, "%u\n", READ_ONCE(coordinator_of(item)->generation));
}

static ssize_t revision_show(struct config_item *item, char *page)
{
	u64 revision;

	rcu_read_lock();
	revision = lg_policy(coordinator_of(item))->revision;
	rcu_read_unlock();
	return sprintf(page, "%llu\n", revision);
}

static ssize_t many_targets_show(struct config_item *item, char *page)
{
	struct lg_coordinator *coordinator = coordinator_of(item);
	bool is_single;

	spin_lock_irq(&coordinator->state_lock);
	is_single = READ_ONCE(coordinator->targets->is_single);
	spin_unlock_irq(&coordinator->state_lock);
	return sprintf(page, "%d\n", !is_single);
}

static ssize_t lockout_remaining_show(struct config_item *item, char *page)
{
	return sprintf(page, "%u\n", lg_lockout_remaining(coordinator_of(item)));
}

static ssize_t unsaved_show(struct config_item *item, char *page)
{
	return sprintf(page, "%d\n", lg_store_is_behind(&lg_directory_of(item)->store));
}

static ssize_t unsaved_seconds_show(struct config_item *item, char *page)
{
	return sprintf(page, "%lu\n", lg_store_seconds_behind(&lg_directory_of(item)->store));
}

static ssize_t verifications_show(struct config_item *item, char *page)
{
	return sprintf(page, "%lu\n", atomic_long_read(&coordinator_of(item)->verifications));
}

static ssize_t usage_since_show(struct config_item *item, char *page)
{
	return sprintf(page, "%llu\n", READ_ONCE(coordinator_of(item)->usage.since));
}

static ssize_t changes_show(struct config_item *item, char *page)
{
	return sprintf(page, "%lu\n", READ_ONCE(coordinator_of(item)->changes));
}

static ssize_t rehearse_store(struct config_item *item, const char *page, size_t count)
{
	struct lg_coordinator *coordinator = coordinator_of(item);
	char text[LG_NAA_TEXT_SIZE + 1];
	struct lg_naa naa;

	if (strscpy(text, page, sizeof(text)) < 0 || !lg_naa_parse(&naa, strim(text)))
		return -EINVAL;
	mutex_lock(&coordinator->lock);
	lg_rehearse(coordinator, naa);
	mutex_unlock(&coordinator->lock);
	return count;
}

SETTING(durable, durable);
SETTING(monitor, monitor);
SETTING(inband, inband);
SETTING(allow_override, allow_override);
SETTING(lockout, lockout);
SETTING(require_chap, require_chap);
CHOICE(wire_format, wire_format);
CHOICE(logins, logins);
CONFIGFS_ATTR_WO(, control);
CONFIGFS_ATTR_WO(, rehearse);
CONFIGFS_ATTR_RO(, error);
CONFIGFS_ATTR_RO(, result);
CONFIGFS_ATTR_RO(, status);
CONFIGFS_ATTR_RO(, generation);
CONFIGFS_ATTR_RO(, revision);
CONFIGFS_ATTR_RO(, many_targets);
CONFIGFS_ATTR_RO(, lockout_remaining);
CONFIGFS_ATTR_RO(, unsaved);
CONFIGFS_ATTR_RO(, unsaved_seconds);
CONFIGFS_ATTR_RO(, verifications);
CONFIGFS_ATTR_RO(, changes);
CONFIGFS_ATTR_RO(, usage_since);

struct configfs_attribute *lg_directory_files[] = {
	&attr_durable,
	&attr_monitor,
	&attr_inband,
	&attr_allow_override,
	&attr_lockout,
	&attr_wire_format,
	&attr_require_chap,
	&attr_logins,
	&attr_control,
	&attr_rehearse,
	&attr_error,
	&attr_result,
	&attr_status,
	&attr_generation,
	&attr_revision,
	&attr_many_targets,
	&attr_lockout_remaining,
	&attr_unsaved,
	&attr_unsaved_seconds,
	&attr_verifications,
	&attr_changes,
	&attr_usage_since,
	NULL,
};

static void list_locked(struct config_item *item, struct lg_buf *buf, lg_lister *list)
{
	struct lg_coordinator *coordinator = coordinator_of(item);

	mutex_lock(&coordinator->lock);
	list(coordinator, buf);
	mutex_unlock(&coordinator->lock);
}

#define LISTING(name)									\
	static void list_##name(struct config_item *item, struct lg_buf *buf)		\
	{										\
		list_locked(item, buf, lg_list_##name);					\
	}										\
	LG_LISTING(name, list_##name)

static void list_sessions(struct config_item *item, struct lg_buf *buf)
{
	lg_sessions_list(buf);
}

/* Without the mutex, so that following them holds up no change. */
static void list_events(struct config_item *item, struct lg_buf *buf)
{
	lg_list_events(coordinator_of(item), buf);
}

static void list_draining(struct config_item *item, struct lg_buf *buf)
{
	lg_list_draining(coordinator_of(item), buf);
}

static void list_usage(struct config_item *item, struct lg_buf *buf)
{
	lg_sessions_sample(coordinator_of(item));
	lg_list_usage(coordinator_of(item), buf);
}

static void list_denials(struct config_item *item, struct lg_buf *buf)
{
	list_locked(item, buf, lg_list_denials);
}

LG_LISTING(objections, list_denials);
LG_LISTING(sessions, list_sessions);
LG_LISTING(draining, list_draining);
LG_LISTING(events, list_events);
LG_LISTING(usage, list_usage);
LISTING(ports);
LISTING(units);
LISTING(exports);
LISTING(replaced);
LISTING(warnings);
LISTING(acl);
LISTING(rules);
LISTING(matches);
LISTING(expiries);
LISTING(annotation);
LISTING(initiators);
LISTING(luns);
LISTING(tokens);
LISTING(log);
LISTING(refusals);
LISTING(monitored);
LISTING(graces);
LISTING(suspended);
LISTING(taken);
LISTING(login_rules);
LISTING(chap_secrets);
LISTING(refused_logins);
LISTING(login_refusals);
LISTING(cbcs);
LISTING(credentials);
LISTING(readiness);
LISTING(rehearsal);
LISTING(state);

struct configfs_bin_attribute *lg_directory_listings[] = {
	&sessions_listing,
	&ports_listing,
	&units_listing,
	&exports_listing,
	&replaced_listing,
	&warnings_listing,
	&acl_listing,
	&rules_listing,
	&matches_listing,
	&expiries_listing,
	&annotation_listing,
	&initiators_listing,
	&luns_listing,
	&tokens_listing,
	&log_listing,
	&refusals_listing,
	&monitored_listing,
	&objections_listing,
	&graces_listing,
	&suspended_listing,
	&taken_listing,
	&login_rules_listing,
	&chap_secrets_listing,
	&refused_logins_listing,
	&login_refusals_listing,
	&draining_listing,
	&events_listing,
	&usage_listing,
	&cbcs_listing,
	&credentials_listing,
	&readiness_listing,
	&rehearsal_listing,
	&state_listing,
	NULL,
};
