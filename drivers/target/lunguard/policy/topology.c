// SPDX-License-Identifier: GPL-2.0
/* The target's configuration, copied out so that policy never touches LIO's own. */
#include <linux/bsearch.h>
#include <linux/slab.h>
#include <linux/sort.h>

#include "lib/order.h"
#include "policy/topology.h"

struct lg_topology *lg_topology_alloc(void)
{
	struct lg_topology *topology = kzalloc(sizeof(*topology), GFP_KERNEL);

	if (topology) {
		kref_init(&topology->kref);
		INIT_LIST_HEAD(&topology->exports);
	}
	return topology;
}

static char *copy_string(const char **string, char *room)
{
	size_t size = strlen(*string) + 1;

	*string = memcpy(room, *string, size);
	return room + size;
}

/* Add a copy of @export and its strings. */
int lg_topology_add(struct lg_topology *topology, const struct lg_export *export)
{
	struct lg_export *copy;
	char *room;

	copy = kmalloc(sizeof(*copy) + strlen(export->port) + strlen(export->serial) +
		       strlen(export->plugin) + strlen(export->name) + 4, GFP_KERNEL);
	if (!copy)
		return -ENOMEM;
	*copy = *export;
	copy->serial_size = strlen(export->serial) + 1;
	room = copy_string(&copy->port, (char *)(copy + 1));
	room = copy_string(&copy->serial, room);
	room = copy_string(&copy->plugin, room);
	copy_string(&copy->name, room);

	list_add_tail(&copy->node, &topology->exports);
	topology->count++;
	return 0;
}

/* Take a reference. NULL stands for a topology that could not be read. */
struct lg_topology *lg_topology_get(struct lg_topology *topology)
{
	if (topology)
		kref_get(&topology->kref);
	return topology;
}

static void release(struct kref *kref)
{
	struct lg_topology *topology = container_of(kref, struct lg_topology, kref);
	struct lg_export *export, *next;

	list_for_each_entry_safe(export, next, &topology->exports, node)
		kfree(export);
	kfree(topology);
}

void lg_topology_put(struct lg_topology *topology)
{
	if (topology)
		kref_put(&topology->kref, release);
}

static int compare_paths(const void *a, const void *b)
{
	return lg_order((uintptr_t)((const struct lg_path *)a)->device,
			(uintptr_t)((const struct lg_path *)b)->device);
}

void lg_reach_sort(struct lg_reach *reach)
{
	sort(reach->paths, reach->count, sizeof(reach->paths[0]), compare_paths, NULL);
}

const struct lg_path *lg_reach_find(const struct lg_reach *reach, const void *device)
{
	const struct lg_path key = { .device = device };

	return bsearch(&key, reach->paths, reach->count, sizeof(key), compare_paths);
}
