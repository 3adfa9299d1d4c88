/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_ENROLLMENT_H
#define _LG_ENROLLMENT_H

#include "lib/refusal.h"
#include "nexus/initiator.h"

/* For the holder of the mutex, with access controls enabled. */
enum lg_refusal lg_enroll(struct lg_nexus *nexus, const struct lg_wire_access_id *access_id);
void lg_enrollment_cancel(struct lg_nexus *nexus);
void lg_enrollment_restore(struct lg_initiator *initiator, const struct lg_ace *access);
enum lg_refusal lg_proxy_assign(struct lg_nexus *nexus, u64 token, u64 lun,
				struct lg_sense_detail *detail);
enum lg_refusal lg_proxy_release(struct lg_nexus *nexus, u64 lun);

/* Under state_lock. */
void lg_proxies_follow(struct lg_initiator *initiator, const struct lg_tokens *tokens);
void lg_proxies_yield(struct lg_initiator *initiator);
void lg_enrollment_nexus_lost(struct lg_nexus *nexus);

bool lg_proxies_collide(struct lg_initiator *initiator, const struct lg_ace *ace,
			const struct lg_inventory *inventory, const struct lg_tokens *tokens);
void lg_unit_was_reset(const struct lg_initiator *sender, bool is_protected);

#endif /* _LG_ENROLLMENT_H */
