/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_TOPOLOGY_H
#define _LG_TOPOLOGY_H

#include <linux/kref.h>
#include <linux/list.h>
#include <lunguard/names.h>

/**
 * struct lg_export - one LUN of one portal group, as plain values
 * @node:	in &lg_topology.exports
 * @port:	the portal group's name
 * @lun:	the LUN in it
 * @relative_port: the RELATIVE TARGET PORT IDENTIFIER that this LUN reports
 * @device:	stands for the backstore. It may be gone, so it is only compared.
 * @index:	lower for a backstore that was made earlier
 * @handle:	stands for the LUN, for the glue
 * @naa:	the backstore's name on the wire
 * @serial:	with @company, what @naa derives from; empty if there is none
 * @serial_size: with its NUL; lg_topology_add() sets it
 * @company:	the IEEE company identifier
 * @plugin:	the kind of backstore, in targetcli's word
 * @name:	the backstore's name
 * @type:	the peripheral device type
 * @passthrough: the backstore parses commands itself
 * @passes_reservations: it hands them on to a device, to which all hosts are one
 * @block_size:	bytes in a block
 */
struct lg_export {
	struct list_head node;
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

/* Everything that the target exports, on any port. Immutable once it is shared. */
struct lg_topology {
	struct kref kref;
	unsigned int count;
	struct list_head exports;
};

struct lg_topology *lg_topology_alloc(void);
int lg_topology_add(struct lg_topology *topology, const struct lg_export *export);
struct lg_topology *lg_topology_get(struct lg_topology *topology);
void lg_topology_put(struct lg_topology *topology);

/* One unit that the target itself lets a nexus use, and where. */
struct lg_path {
	const void *device;
	u64 lun;
	bool read_only;
};

/* All of them, sorted by device. Access controls only ever narrow this. */
struct lg_reach {
	unsigned int count;
	struct lg_path paths[];
};

void lg_reach_sort(struct lg_reach *reach);
const struct lg_path *lg_reach_find(const struct lg_reach *reach, const void *device);

#endif /* _LG_TOPOLOGY_H */
