/* SPDX-License-Identifier: GPL-2.0 */
/* ACCESS CONTROL IN and OUT: SPC-4's codec, and what 99-245r7's takes from it. */
#ifndef _LG_ACCESS_H
#define _LG_ACCESS_H

#include <lunguard/r7.h>

#include "change/change.h"
#include "scsi/serve.h"

static inline u8 lg_task_action(const struct lg_task *task)
{
	return task->cdb[1] & LG_ACTION_MASK;
}

/* Point the sense data at a @field of the parameter list. Return: @refusal. */
static inline enum lg_refusal lg_blame(struct lg_task *task, const void *field,
				       enum lg_refusal refusal)
{
	task->detail.has_field = true;
	task->detail.field = field - task->list;
	return refusal;
}

static inline enum lg_refusal lg_task_commit(struct lg_task *task, struct lg_change *change)
{
	return lg_change_prepare(change) ?: lg_change_commit(change, task->transaction);
}

/* access_in.c */
enum lg_refusal lg_serve_access_in(struct lg_task *task, u8 action);
enum lg_refusal lg_check_key(const struct lg_task *task, __be64 key);
enum lg_refusal lg_compare_key(const struct lg_task *task, __be64 key);
void lg_reply_finish(struct lg_buf *reply);
void lg_reply_add_timer(struct lg_task *task);

/* report_acl.c */
void lg_report_acl(struct lg_task *task, enum lg_wire_format format);

/* access_out.c */
struct lg_out_handler {
	/* One of the two, by whether it changes the policy or only the sender's own state. */
	enum lg_refusal (*change)(struct lg_task *task, struct lg_change *change);
	enum lg_refusal (*run)(struct lg_task *task);
	size_t length;
	bool or_longer;
	/* These two are for SPC-4. */
	bool if_empty;		/* otherwise a length of 0 does nothing */
	bool if_disabled;	/* otherwise it does nothing while access controls are off */
};

extern const struct lg_out_handler lg_out_handlers[LG_ACTION_MASK + 1];

enum lg_refusal lg_serve_access_out(struct lg_task *task, u8 action);
enum lg_refusal lg_run_access_out(struct lg_task *task, const struct lg_out_handler *handler,
				  u32 length);

/* manage_acl.c */
typedef enum lg_refusal lg_page_stager(struct lg_task *task, struct lg_change *change,
				       const struct lg_wire_page *page);

enum lg_refusal lg_serve_manage_acl(struct lg_task *task, struct lg_change *change);
enum lg_refusal lg_manage_acl(struct lg_task *task, struct lg_change *change, size_t shift,
			      lg_page_stager *stage);
enum lg_refusal lg_open_ace_page(struct lg_task *task, const struct lg_change *change,
				 const struct lg_wire_page *page, size_t entry_size,
				 struct lg_id *id, const void **entries, size_t *count);
enum lg_refusal lg_stage_ace(struct lg_task *task, struct lg_change *change, struct lg_ace *ace,
			     enum lg_refusal refusal, bool keep_enrollments);
enum lg_refusal lg_stage_token_page(struct lg_task *task, struct lg_change *change,
				    const struct lg_wire_page *page, bool all);

/* suspend.c */
bool lg_suspension_forbids(const struct lg_task *task);
enum lg_refusal lg_report_suspended(struct lg_task *task);
enum lg_refusal lg_report_annotation(struct lg_task *task);
enum lg_refusal lg_report_status(struct lg_task *task);
enum lg_refusal lg_serve_suspension(struct lg_task *task, struct lg_change *change);

/* rehearsal.c */
enum lg_refusal lg_report_rehearsal(struct lg_task *task);
enum lg_refusal lg_take_readiness(struct lg_task *task);

/* r7.c, r7_acl.c, r7_log.c */
enum lg_refusal lg_r7_serve_access_in(struct lg_task *task, u8 action);
enum lg_refusal lg_r7_serve_access_out(struct lg_task *task, u8 action);
enum lg_refusal lg_r7_manage_acl(struct lg_task *task, struct lg_change *change);
void lg_r7_report_log(struct lg_task *task, enum lg_log_portion portion);

#endif /* _LG_ACCESS_H */
