/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_EXPORT_H
#define _LG_EXPORT_H

#include <linux/mutex.h>
#include <linux/rbtree.h>
#include <linux/refcount.h>
#include <lunguard/names.h>

/**
 * struct lg_export - one LUN of one portal group, as plain values; immutable
 * @by_port:	in &lg_exports.by_port
 * @by_naa:	in &lg_exports.by_naa
 * @refs:	that of &struct lg_exports, and one for each inventory
 * @port:	the portal group's name
 * @lun:	the LUN in it
 * @relative_port: the RELATIVE TARGET PORT IDENTIFIER that this LUN reports
 * @device:	stands for the backstore. It may be gone, so it is only compared.
 * @index:	lower for a backstore that was made earlier
 * @handle:	stands for the LUN, for the glue
 * @naa:	the backstore's name on the wire
 * @serial:	with @company, what @naa derives from; empty if there is none
 * @serial_size: with its NUL; lg_exports_link() sets it
 * @company:	the IEEE company identifier
 * @plugin:	the kind of backstore, in targetcli's word
 * @name:	the backstore's name
 * @type:	the peripheral device type
 * @passthrough: the backstore parses commands itself
 * @passes_reservations: it hands them on to a device, to which all hosts are one
 * @block_size:	bytes in a block
 */
struct lg_export {
	struct rb_node by_port;
	struct rb_node by_naa;
	refcount_t refs;
	const char *port;
	u64 lun;
	u16 relative_port;
	const void *device;
	u32 index;
	void *handle;
	struct lg_naa naa;
	const char *serial;
	u32 serial_size;
	u32 company;
	const char *plugin;
	const char *name;
	u8 type;
	bool passthrough;
	bool passes_reservations;
	u32 block_size;
};

const struct lg_export *lg_export_get(const struct lg_export *export);
void lg_export_put(const struct lg_export *export);

/**
 * struct lg_exports - every LUN of every portal group, guarded or not
 * @lock:	protects the rest. Taken after a coordinator's mutex.
 * @by_port:	the exports, by port and then by LUN
 * @by_naa:	the same, by NAA name and then by backstore
 * @is_partial:	some are missing, for want of memory
 */
struct lg_exports {
	struct mutex lock;		/* see above */
	struct rb_root by_port;
	struct rb_root by_naa;
	bool is_partial;
};

void lg_exports_init(struct lg_exports *exports);
int lg_exports_link(struct lg_exports *exports, const struct lg_export *export);
const struct lg_export *lg_exports_unlink(struct lg_exports *exports,
					  const struct lg_export *key);
void lg_exports_replace(struct lg_exports *exports, struct lg_exports *new);

/* These take NULL to start with, and return NULL at the end. For the holder of the lock. */
const struct lg_export *lg_next_export_at(struct lg_exports *exports, const char *port,
					  const struct lg_export *export);
const struct lg_export *lg_next_export_of(struct lg_exports *exports, const struct lg_naa *naa,
					  const void *device, const struct lg_export *export);

/* A NULL @port stands for all. */
#define lg_for_each_export_at(export, exports, port) \
	for (const struct lg_export *at_ = NULL; \
	     ((export) = at_ = lg_next_export_at(exports, port, at_));)
/* A NULL @device stands for all that have that name. */
#define lg_for_each_export_of(export, exports, naa, device) \
	for (const struct lg_export *of_ = NULL; \
	     ((export) = of_ = lg_next_export_of(exports, naa, device, of_));)

/* A LUN of one of LIO's node ACLs. */
struct lg_mapped_lun {
	const void *device;
	u64 lun;
	bool read_only;
};

/* A copy of a node ACL's LUNs, sorted by device. Access controls only ever narrow this. */
struct lg_node_acl {
	unsigned int capacity;
	unsigned int count;
	struct lg_mapped_lun luns[];
};

void lg_node_acl_sort(struct lg_node_acl *node_acl);
const struct lg_mapped_lun *lg_node_acl_find(const struct lg_node_acl *node_acl,
					     const void *device);

#endif /* _LG_EXPORT_H */
