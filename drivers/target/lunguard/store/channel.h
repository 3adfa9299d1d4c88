/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_CHANNEL_H
#define _LG_CHANNEL_H

#include <linux/completion.h>
#include <lunguard/helper.h>
#include <lunguard/refusals.h>

#include "lib/buf.h"

/* One state on its way to lunguardd. The caller fills in the first three members. */
struct lg_save {
	const char *name;
	u32 flags;
	struct lg_buf text;

	struct list_head node;
	u64 id;
	bool is_sealing;
	enum lg_refusal result;
	struct completion done;
};

int lg_channel_init(void (*attached)(void));
void lg_channel_exit(void);
void lg_channel_submit(struct lg_save *save);
bool lg_channel_withdraw(struct lg_save *save, enum lg_refusal reason, bool insists);
enum lg_refusal lg_channel_wait(struct lg_save *save);

#endif /* _LG_CHANNEL_H */
