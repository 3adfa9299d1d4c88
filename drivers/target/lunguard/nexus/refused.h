/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_REFUSED_H
#define _LG_REFUSED_H

#include <linux/ratelimit.h>
#include <linux/spinlock.h>
#include <lunguard/limits.h>

#include "lib/buf.h"
#include "lib/refusal.h"

#define LG_NR_LOGIN_REFUSALS	(LG_FIRST_LOCAL_REFUSAL - LG_FIRST_LOGIN_REFUSAL)

struct lg_coordinator;

/* Who wants to log in, where, and from where. @port is only borrowed. */
struct lg_attempt {
	struct lg_id id;
	struct lg_address address;
	const char *port;
};

struct lg_refused_login {
	struct lg_id host;
	struct lg_address address;
	char port[LG_PORT_SIZE];
	u8 refusal;
	bool monitored;
	u64 count;
	u64 time;		/* of the latest, in milliseconds since 1970 */
	u64 announced;
};

/* Anyone can make up names, so strangers have their own room and their own rate limit. */
struct lg_refused_logins {
	spinlock_t lock;		/* protects the rest */
	u64 counts[LG_NR_LOGIN_REFUSALS][2];	/* refused, then monitored */
	struct {
		struct ratelimit_state limit;
		struct lg_refused_login latest[LG_MAX_REFUSED_LOGINS];
	} known, strangers;
};

void lg_refused_logins_init(struct lg_refused_logins *refused);
void lg_count_refused_login(struct lg_coordinator *coordinator, const struct lg_attempt *attempt,
			    enum lg_refusal refusal);
void lg_list_refused_logins(struct lg_coordinator *coordinator, struct lg_buf *buf);
void lg_list_login_refusals(struct lg_coordinator *coordinator, struct lg_buf *buf);

#endif /* _LG_REFUSED_H */
