/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_RESTORE_H
#define _LG_RESTORE_H

#include "nexus/taken.h"
#include "nexus/written.h"

enum lg_stored_type {
	LG_STORED_WROTE,
	LG_STORED_GRACE,
	LG_STORED_ENROLLED,
	LG_STORED_TAKEN,
};

/* One thing that a stored state says of the initiator port @id at @target. */
struct lg_stored {
	struct list_head node;
	enum lg_stored_type type;
	struct lg_id id;
	struct lg_target *target;
	union {
		struct lg_written written;
		struct {
			u16 seconds;
			bool managed;
		} grace;
		u8 access_id[LG_ACCESS_ID_SIZE];
		struct lg_taken taken;
	};
};

/**
 * struct lg_restore - what a stored state holds besides a policy and target devices
 * @format:	its version
 * @is_loaded:	it comes from the coordinator's own file, so there is nothing to save
 * @generation:	its DLgeneration
 * @skew:	by how many seconds the clock is behind the one that it was stored by
 * @digest:	the &lg_targets.digest of that DLgeneration
 * @logs:	its access controls log
 * @initiators:	a list of struct lg_stored
 */
struct lg_restore {
	unsigned int format;
	bool is_loaded;
	u32 generation;
	u32 skew;
	u64 digest;
	struct lg_log logs[LG_NR_LOG_PORTIONS];
	struct list_head initiators;
};

static inline void lg_stored_access_id(const struct lg_stored *stored, struct lg_id *id)
{
	lg_id_set(id, LG_ID_ACCESS, LG_PROTOCOL_NONE, stored->access_id, LG_ACCESS_ID_SIZE);
}

struct lg_restore *lg_restore_create(unsigned int format);
void lg_restore_free(struct lg_restore *restore);
enum lg_refusal lg_restore_add(struct lg_restore *restore, const struct lg_stored *stored);
void lg_restore_ahead(const struct lg_restore *restore, struct lg_coordinator *coordinator,
		      const struct lg_targets *targets);
void lg_restore_rest(struct lg_restore *restore, struct lg_coordinator *coordinator);

#endif /* _LG_RESTORE_H */
