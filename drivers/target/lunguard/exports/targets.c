// SPDX-License-Identifier: GPL-2.0
/* A coordinator's target devices, and the indexes that find a port or a unit among them. */
#include <linux/slab.h>

#include "exports/targets.h"
#include "lib/order.h"

#define to_config(node)	rb_entry_safe(node, struct lg_target_config, branch)
#define to_tport(node)		rb_entry_safe(node, struct lg_tport, branch)
#define to_claim(node)		rb_entry_safe(node, struct lg_claim, branch)
#define to_unit(node)		rb_entry_safe(node, struct lg_unit, branch)

static struct lg_target *create_target(void)
{
	struct lg_target *target = kzalloc(sizeof(*target), GFP_KERNEL);

	if (target) {
		RCU_INIT_POINTER(target->inventory, &lg_no_inventory);
		refcount_set(&target->refs, 1);
		INIT_LIST_HEAD(&target->initiators);
	}
	return target;
}

struct lg_target *lg_target_get(struct lg_target *target)
{
	refcount_inc(&target->refs);
	return target;
}

/* Any context. */
void lg_target_put(struct lg_target *target)
{
	if (!target || !refcount_dec_and_test(&target->refs))
		return;
	lg_inventory_put(rcu_dereference_protected(target->inventory, true));
	kfree_rcu(target, rcu);
}

static int target_order(const void *target, const struct rb_node *node)
{
	return lg_compare((uintptr_t)target,
			  (uintptr_t)rb_entry(node, struct lg_target_config, branch)->target);
}

static bool less_config(struct rb_node *a, const struct rb_node *b)
{
	return target_order(to_config(a)->target, b) < 0;
}

static int port_order(const void *port, const struct rb_node *node)
{
	return strcmp(port, rb_entry(node, struct lg_tport, branch)->name);
}

static bool less_tport(struct rb_node *a, const struct rb_node *b)
{
	return port_order(to_tport(a)->name, b) < 0;
}

static int naa_order(const void *naa, const struct rb_node *node)
{
	return lg_naa_order(naa, &rb_entry(node, struct lg_claim, branch)->naa);
}

static bool less_claim(struct rb_node *a, const struct rb_node *b)
{
	return naa_order(&to_claim(a)->naa, b) < 0;
}

static int name_order(const void *name, const struct rb_node *node)
{
	return strcmp(name, rb_entry(node, struct lg_unit, branch)->export->name);
}

static bool less_unit(struct rb_node *a, const struct rb_node *b)
{
	return name_order(to_unit(a)->export->name, b) < 0;
}

struct lg_target_config *lg_config_of(const struct lg_targets *targets,
				      const struct lg_target *target)
{
	return to_config(rb_find(target, &targets->by_target, target_order));
}

struct lg_tport *lg_tport_find(const struct lg_targets *targets, const char *port)
{
	return to_tport(rb_find(port, &targets->ports, port_order));
}

/**
 * lg_target_at() - find the target device of a port
 * @targets:	in force
 * @port:	its name
 *
 * Context: Under @targets->lock, which keeps the device in memory.
 * Return: the device, or the first one for a port that is in none.
 */
struct lg_target *lg_target_at(const struct lg_targets *targets, const char *port)
{
	const struct lg_tport *tport = lg_tport_find(targets, port);

	lockdep_assert_held(targets->lock);
	return (tport ? tport->config : lg_first_config(targets))->target;
}

/**
 * lg_tport_join() - put a port in a target device, and out of any other
 * @targets:	that have @config
 * @config:	the device
 * @port:	its name
 *
 * Context: Under the coordinator's mutex. May sleep, and takes @targets->lock.
 * Return: LG_OK or LG_E_NO_MEMORY.
 */
enum lg_refusal lg_tport_join(struct lg_targets *targets, struct lg_target_config *config,
			      const char *port)
{
	struct lg_tport *old = lg_tport_find(targets, port), *tport = old;

	if (!old) {
		tport = kmalloc(struct_size(tport, name, strlen(port) + 1), GFP_KERNEL);
		if (!tport)
			return LG_E_NO_MEMORY;
		memcpy(tport->name, port, strlen(port) + 1);
	}
	spin_lock_irq(targets->lock);
	if (old)
		list_del(&tport->node);
	else
		rb_add(&tport->branch, &targets->ports, less_tport);
	tport->config = config;
	list_add_tail(&tport->node, &config->ports);
	spin_unlock_irq(targets->lock);
	return LG_OK;
}

void lg_tport_remove(struct lg_targets *targets, struct lg_tport *tport)
{
	spin_lock_irq(targets->lock);
	rb_erase(&tport->branch, &targets->ports);
	list_del(&tport->node);
	spin_unlock_irq(targets->lock);
	kfree(tport);
}

/* Without a @target, for a new one. */
static struct lg_target_config *add_config(struct lg_targets *targets, struct lg_target *target)
{
	struct lg_target_config *config = kzalloc(sizeof(*config), GFP_KERNEL);

	if (config)
		config->target = target ? lg_target_get(target) : create_target();
	if (!config || !config->target) {
		kfree(config);
		return NULL;
	}
	config->inventory = &lg_no_inventory;
	INIT_LIST_HEAD(&config->ports);
	INIT_LIST_HEAD(&config->stale);
	INIT_LIST_HEAD(&config->idle);
	list_add_tail(&config->node, &targets->configs);
	rb_add(&config->branch, &targets->by_target, less_config);
	return config;
}

/*
 * Add an empty device that is meant for @port. If a restore brings back a device that is in
 * force, its hosts stay where they are. Return: NULL if out of memory.
 */
struct lg_target_config *lg_config_add(struct lg_targets *targets, const char *port)
{
	const struct lg_tport *was = targets->previous ? lg_tport_find(targets->previous, port) :
							  NULL;
	struct lg_target *target = was ? was->config->target : NULL;

	return add_config(targets, target && !lg_config_of(targets, target) ? target : NULL);
}

static void index_claims(struct lg_targets *targets, struct lg_target_config *config)
{
	for (unsigned int i = 0; i < config->claims.count; i++) {
		config->claims.all[i].config = config;
		rb_add(&config->claims.all[i].branch, &targets->claims, less_claim);
	}
}

/* Call after adding to the devices' claims by hand, before anything else. */
void lg_targets_index_claims(struct lg_targets *targets)
{
	struct lg_target_config *config;

	targets->claims = RB_ROOT;
	lg_for_each_config(config, targets)
		index_claims(targets, config);
}

/* Give @config @inventory, and swap its claims with @claims unless that is NULL. */
void lg_config_set(struct lg_targets *targets, struct lg_target_config *config,
		   struct lg_inventory *inventory, struct lg_claims *claims)
{
	for (unsigned int i = 0; i < config->inventory->count; i++)
		rb_erase(&config->inventory->units[i].branch, &targets->units);
	targets->digest += inventory->digest - config->inventory->digest;
	lg_inventory_put(config->inventory);
	config->inventory = inventory;
	for (unsigned int i = 0; i < inventory->count; i++)
		rb_add(&inventory->units[i].branch, &targets->units, less_unit);

	if (!claims)
		return;
	for (unsigned int i = 0; i < config->claims.count; i++)
		rb_erase(&config->claims.all[i].branch, &targets->claims);
	swap(config->claims, *claims);
	index_claims(targets, config);
}

/* An @idle one goes to the end of that list. */
void lg_config_set_idle(struct lg_targets *targets, struct lg_target_config *config, bool idle)
{
	targets->nr_idle += idle - !list_empty(&config->idle);
	list_del_init(&config->idle);
	if (idle)
		list_add_tail(&config->idle, &targets->idle);
}

static void free_config(struct lg_target_config *config)
{
	struct lg_tport *tport, *next;

	list_for_each_entry_safe(tport, next, &config->ports, node)
		kfree(tport);
	lg_inventory_put(config->inventory);
	lg_claims_clear(&config->claims);
	lg_target_put(config->predecessor);
	lg_target_put(config->target);
	kfree(config);
}

/**
 * lg_config_remove() - free a target device's configuration, with its ports and claims
 * @targets:	which has it
 * @config:	the configuration
 *
 * Context: Under the coordinator's mutex, if @targets is in force. Takes state_lock.
 */
void lg_config_remove(struct lg_targets *targets, struct lg_target_config *config)
{
	struct lg_tport *tport, *next;
	struct lg_claims claims = {};

	list_for_each_entry_safe(tport, next, &config->ports, node)
		lg_tport_remove(targets, tport);
	lg_config_set(targets, config, &lg_no_inventory, &claims);
	lg_claims_clear(&claims);
	lg_config_set_idle(targets, config, false);
	list_del(&config->stale);
	list_del(&config->node);
	rb_erase(&config->branch, &targets->by_target);
	free_config(config);
}

void lg_targets_free(struct lg_targets *targets)
{
	struct lg_target_config *config, *next;

	if (!targets)
		return;
	list_for_each_entry_safe(config, next, &targets->configs, node)
		free_config(config);
	kfree(targets);
}

/* Make one that has no ports, to follow @previous, which may be NULL. */
struct lg_targets *lg_targets_create(const struct lg_targets *previous, spinlock_t *lock)
{
	struct lg_targets *targets = kzalloc(sizeof(*targets), GFP_KERNEL);

	if (!targets)
		return NULL;
	INIT_LIST_HEAD(&targets->configs);
	INIT_LIST_HEAD(&targets->stale);
	INIT_LIST_HEAD(&targets->idle);
	targets->lock = lock;
	targets->previous = previous;
	targets->is_single = true;
	if (add_config(targets, previous ? lg_first_config(previous)->target : NULL))
		return targets;
	kfree(targets);
	return NULL;
}

static bool copy_config(struct lg_targets *copy, const struct lg_target_config *old)
{
	struct lg_target_config *new = lg_config_of(copy, old->target) ?:
				       add_config(copy, old->target);
	const struct lg_tport *tport;

	if (!new || lg_claims_append(&new->claims, old->claims.all, old->claims.count))
		return false;
	index_claims(copy, new);
	new->idle_since = old->idle_since;
	list_for_each_entry(tport, &old->ports, node)
		if (lg_tport_join(copy, new, tport->name))
			return false;
	return true;
}

/* Copy the ports and the claims. The copy has no units until it is scanned. */
struct lg_targets *lg_targets_copy(const struct lg_targets *targets)
{
	struct lg_targets *copy = lg_targets_create(targets, targets->lock);
	const struct lg_target_config *config;

	lg_for_each_config(config, targets) {
		if (!copy || !copy_config(copy, config)) {
			lg_targets_free(copy);
			return NULL;
		}
	}
	list_for_each_entry(config, &targets->idle, idle)
		lg_config_set_idle(copy, lg_config_of(copy, config->target), true);
	return copy;
}

/* Step through the claims on @naa, or with NULL through all, in the order of their names. */
struct lg_claim *lg_next_claim(const struct lg_targets *targets, const struct lg_naa *naa,
			       const struct lg_claim *claim)
{
	struct rb_node *node = claim ? (struct rb_node *)&claim->branch : NULL;

	if (!naa)
		return to_claim(node ? rb_next(node) : rb_first(&targets->claims));
	return to_claim(node ? rb_next_match(naa, node, naa_order) :
			       rb_find_first(naa, &targets->claims, naa_order));
}

/* Step through the units whose backstores are called @name. */
const struct lg_unit *lg_next_namesake(const struct lg_targets *targets, const char *name,
				       const struct lg_unit *unit)
{
	return to_unit(unit ? rb_next_match(name, (struct rb_node *)&unit->branch, name_order) :
			      rb_find_first(name, &targets->units, name_order));
}

struct lg_target_config *lg_next_config_with(const struct lg_targets *targets,
					     const struct lg_naa *naa,
					     const struct lg_claim **cursor)
{
	static const struct lg_claim visited;
	bool is_first = !*cursor;

	if (targets->is_single) {
		*cursor = &visited;
		return is_first ? lg_first_config(targets) : NULL;
	}
	*cursor = lg_next_claim(targets, naa, *cursor);
	return *cursor ? (*cursor)->config : NULL;
}

/* Return: the unit without a fault that has @naa, in whichever target device, or NULL. */
const struct lg_unit *lg_find_unit(const struct lg_targets *targets, const struct lg_naa *naa)
{
	const struct lg_target_config *config;
	const struct lg_unit *unit;

	lg_for_each_config_with(config, targets, naa) {
		unit = lg_unit_by_naa(config->inventory, naa);
		if (unit)
			return unit;
	}
	return NULL;
}
