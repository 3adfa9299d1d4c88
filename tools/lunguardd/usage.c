// SPDX-License-Identifier: GPL-2.0
#include "lunguardd/usage.h"

#include "lib/local/ledger.h"
#include "lib/local/local.h"

static enum status save(const char *name, bool is_last)
{
	AUTO_JSON json_object *ledger = NULL;
	bool is_due;

	if (!configfs_has(name, "usage"))
		return STATUS_OK;
	TRY(ledger_read(name, &ledger, &is_due));
	return is_due || is_last ? ledger_save(name, ledger) : STATUS_OK;
}

int usage_save(const void *name)
{
	return save(name, true);
}

static enum status save_if_running(const char *name, bool is_last)
{
	enum coordinator_state state;
	uint64_t is_durable;

	TRY(coordinator_state(name, &state));
	TRY(configfs_number(name, "durable", &is_durable));
	return is_durable && (state == STATE_ENABLED || state == STATE_DISABLED) ?
		       save(name, is_last) :
		       STATUS_OK;
}

enum status usage_save_all(bool is_last)
{
	AUTO_JSON json_object *all = NULL;
	enum status status = STATUS_OK;
	json_object *row;

	TRY(configfs_list(NULL, &all));
	for_each_row(row, all)
		status = save_if_running(field(row, "name"), is_last) ?: status;
	return status;
}
