// SPDX-License-Identifier: GPL-2.0
/* NAME/transactions/ANY: statements gathered over many writes, then applied as one. */
#include <linux/module.h>
#include <linux/slab.h>

#include "configfs/tree.h"
#include "lib/refusal.h"

struct transaction {
	struct config_item item;
	struct lg_directory *directory;	/* which can't be removed before this */
	struct mutex lock;		/* protects the rest */
	struct lg_buf text;
	struct lg_report report;
	struct lg_outcome outcome;
};

static struct transaction *transaction_of(struct config_item *item)
{
	return container_of(item, struct transaction, item);
}

static ssize_t statements_store(struct config_item *item, const char *page, size_t count)
{
	struct transaction *transaction = transaction_of(item);
	ssize_t result = count;

	if (mutex_lock_killable(&transaction->lock))
		return -EINTR;
	lg_buf_add(&transaction->text, page, count);
	if (transaction->text.failed)
		result = transaction->text.length + count > LG_MAX_TEXT ? -EFBIG : -ENOMEM;
	mutex_unlock(&transaction->lock);
	return result;
}

static ssize_t run(struct config_item *item, const char *page, size_t count, bool dry_run)
{
	struct transaction *transaction = transaction_of(item);
	int error;

	if (!sysfs_streq(page, "1"))
		return -EINVAL;

	if (mutex_lock_killable(&transaction->lock))
		return -EINTR;
	lg_report_free(&transaction->report);
	/* A text that has lost a piece stays spoiled. */
	transaction->outcome = (struct lg_outcome){ LG_E_NO_MEMORY };
	if (!transaction->text.failed)
		transaction->outcome = lg_directory_run(transaction->directory, &transaction->text,
							dry_run, &transaction->report);
	error = lg_reasons[transaction->outcome.refusal].error;
	if (transaction->outcome.result.applied)
		lg_buf_free(&transaction->text);
	mutex_unlock(&transaction->lock);
	return error ?: (ssize_t)count;
}

static ssize_t check_store(struct config_item *item, const char *page, size_t count)
{
	return run(item, page, count, true);
}

static ssize_t commit_store(struct config_item *item, const char *page, size_t count)
{
	return run(item, page, count, false);
}

static ssize_t error_show(struct config_item *item, char *page)
{
	return lg_outcome_show(&transaction_of(item)->outcome, page);
}

static ssize_t result_show(struct config_item *item, char *page)
{
	return lg_result_show(&transaction_of(item)->outcome.result, page);
}

static void copy_listing(struct transaction *transaction, const struct lg_buf *listing,
			 struct lg_buf *buf)
{
	if (mutex_lock_killable(&transaction->lock)) {
		buf->failed = true;
		return;
	}
	if (listing->length)
		lg_buf_add(buf, listing->data, listing->length);
	mutex_unlock(&transaction->lock);
}

static void list_effects(struct config_item *item, struct lg_buf *buf)
{
	copy_listing(transaction_of(item), &transaction_of(item)->report.effects, buf);
}

static void list_keys(struct config_item *item, struct lg_buf *buf)
{
	copy_listing(transaction_of(item), &transaction_of(item)->report.keys, buf);
}

static void list_edits(struct config_item *item, struct lg_buf *buf)
{
	copy_listing(transaction_of(item), &transaction_of(item)->report.edits, buf);
}

static void list_exports(struct config_item *item, struct lg_buf *buf)
{
	copy_listing(transaction_of(item), &transaction_of(item)->report.exports, buf);
}

static void list_aces(struct config_item *item, struct lg_buf *buf)
{
	copy_listing(transaction_of(item), &transaction_of(item)->report.aces, buf);
}

static void list_draining(struct config_item *item, struct lg_buf *buf)
{
	copy_listing(transaction_of(item), &transaction_of(item)->report.draining, buf);
}

CONFIGFS_ATTR_WO(, statements);
CONFIGFS_ATTR_WO(, check);
CONFIGFS_ATTR_WO(, commit);
CONFIGFS_ATTR_RO(, error);
CONFIGFS_ATTR_RO(, result);
LG_LISTING(effects, list_effects);
LG_LISTING(keys, list_keys);
LG_LISTING(edits, list_edits);
LG_LISTING(exports, list_exports);
LG_LISTING(aces, list_aces);
LG_LISTING(draining, list_draining);

static struct configfs_attribute *transaction_files[] = {
	&attr_statements, &attr_check, &attr_commit, &attr_error, &attr_result, NULL,
};

static struct configfs_bin_attribute *transaction_listings[] = {
	&effects_listing, &keys_listing, &edits_listing, &exports_listing, &aces_listing,
	&draining_listing, NULL,
};

static void release(struct config_item *item)
{
	struct transaction *transaction = transaction_of(item);

	lg_buf_free(&transaction->text);
	lg_report_free(&transaction->report);
	kfree(transaction);
}

static struct configfs_item_operations transaction_operations = { .release = release };

static const struct config_item_type transaction_type = {
	.ct_owner = THIS_MODULE,
	.ct_item_ops = &transaction_operations,
	.ct_attrs = transaction_files,
	.ct_bin_attrs = transaction_listings,
};

static struct config_item *make_transaction(struct config_group *group, const char *name)
{
	struct transaction *transaction;

	if (!lg_is_name(name))
		return ERR_PTR(-EINVAL);
	transaction = kzalloc(sizeof(*transaction), GFP_KERNEL);
	if (!transaction)
		return ERR_PTR(-ENOMEM);
	transaction->directory = container_of(group, struct lg_directory, transactions);
	mutex_init(&transaction->lock);
	config_item_init_type_name(&transaction->item, name, &transaction_type);
	return &transaction->item;
}

static struct configfs_group_operations transactions_operations = { .make_item = make_transaction };

const struct config_item_type lg_transactions_type = {
	.ct_owner = THIS_MODULE,
	.ct_group_ops = &transactions_operations,
};
