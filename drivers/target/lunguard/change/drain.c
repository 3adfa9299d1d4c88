// SPDX-License-Identifier: GPL-2.0
/*
 * Draining: seeing to it that no write lands once its right has gone.
 *
 * Whatever narrows a right marks the initiator ports that may have lost something. A round then
 * sweeps the LUNs that those use, and unmarks each port that has no forbidden write left. A round
 * waits for nothing, so any task may make one, and all that wait do so between rounds.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/printk.h>

#include "change/drain.h"
#include "check/check.h"
#include "nexus/registry.h"

#define PAUSE_MIN_MS	1
#define PAUSE_MAX_MS	64
#define WARNINGS_MAX	16

/* In &lg_draining.found: the first two for the present LUN, and the others for the round. */
#define FOUND_HERE	BIT(0)
#define FOUND_ANYWHERE	BIT(1)
#define FOUND_STUCK	BIT(2)
#define FOUND_MORE	BIT(3)

/* Note that @nexus still runs a forbidden write at the LUN of @sweep. Any context. */
void lg_sweep_found(struct lg_sweep *sweep, struct lg_nexus *nexus, bool may_land_elsewhere)
{
	nexus->initiator->draining.found |= may_land_elsewhere ? FOUND_ANYWHERE : FOUND_HERE;
	sweep->found = true;
}

static void suspect_writers(struct lg_sweep *sweep)
{
	struct lg_initiator *initiator;
	struct lg_nexus *nexus;

	lg_for_each_initiator_at(initiator, sweep->target) {
		rcu_read_lock();
		lg_for_each_nexus(nexus, initiator)
			if (lg_sweep_concerns(sweep, nexus) && READ_ONCE(nexus->connections) &&
			    !strcmp(nexus->port, sweep->export->port) &&
			    lg_may_hide_write(nexus, sweep->export))
				lg_sweep_found(sweep, nexus, false);
		rcu_read_unlock();
		cond_resched();
	}
}

static void report(const struct lg_sweep *sweep, struct lg_initiator *initiator)
{
	const struct lg_export *export = sweep->export;
	struct lg_drain *drain = sweep->drain;
	struct lg_buf host = {};

	lg_buf_add_id(&host, &initiator->id);
	if (drain->rows) {
		lg_buf_printf(drain->rows, "%s %s %llu ", host.data ?: "-", export->port,
			      export->lun);
		lg_buf_add_naa(drain->rows, &export->naa);
		lg_buf_printf(drain->rows, " %s/", export->plugin);
		lg_buf_add_escaped(drain->rows, export->name);
		lg_buf_printf(drain->rows, "\n");
	}
	if (drain->gives_up && drain->count < WARNINGS_MAX) {
		pr_warn("%s: LUN %llu of %s is still running a forbidden write of %s\n",
			initiator->coordinator->name, export->lun, export->port, host.data ?: "-");
		lg_announce(initiator->coordinator, LG_EVENT_POLICY,
			    "op=not-drained port=%s lun=%llu host=%s", export->port, export->lun,
			    host.data ?: "-");
	}
	lg_buf_free(&host);
}

/* A write that was stuck before a change is not that change's to wait for. */
static void account(const struct lg_sweep *sweep, struct lg_initiator *initiator)
{
	struct lg_draining *state = &initiator->draining;
	struct lg_drain *drain = sweep->drain;
	bool is_old = false;

	if (!state->is_stuck) {
		state->is_stuck = true;
		state->unit = sweep->export->naa;
		state->stuck_epoch = READ_ONCE(state->epoch);
	}
	if (lg_naa_equal(&state->unit, &sweep->export->naa)) {
		state->found |= FOUND_STUCK;
		is_old = !lg_epoch_is_after(state->stuck_epoch, drain->since);
	}
	if (state->found & FOUND_ANYWHERE || !lg_naa_equal(&state->unit, &sweep->export->naa)) {
		state->found |= FOUND_MORE;
		is_old = false;
	}
	state->found &= ~(FOUND_HERE | FOUND_ANYWHERE);

	if (!drain->all && (is_old || !lg_epoch_is_after(READ_ONCE(state->epoch), drain->since)))
		return;
	if (drain->rows || drain->gives_up)
		report(sweep, initiator);
	drain->count++;
}

static void sweep_port(struct lg_coordinator *coordinator, const struct lg_target *target,
		       const char *port, struct lg_drain *drain)
{
	struct lg_initiator *initiator;
	const struct lg_export *export;

	lg_for_each_export_at(export, coordinator->env->exports, port) {
		struct lg_sweep sweep = { drain, target, export };

		coordinator->env->sweep(&sweep);
		if (sweep.is_resetting)
			suspect_writers(&sweep);
		if (sweep.found)
			lg_for_each_initiator_at(initiator, target)
				if (initiator->draining.found & (FOUND_HERE | FOUND_ANYWHERE))
					account(&sweep, initiator);
		cond_resched();
	}
}

/* A port that is only kept closed is in no device, nor is one that has just changed hands. */
static void sweep_deviceless_ports(const struct lg_target_config *config,
				   struct lg_initiator *initiator, struct lg_drain *drain)
{
	struct lg_coordinator *coordinator = initiator->coordinator;
	const struct lg_tport *tport;
	const struct lg_nexus *nexus;

	lg_for_each_nexus(nexus, initiator) {
		tport = lg_tport_find(coordinator->targets, nexus->port);
		if (READ_ONCE(nexus->connections) && (!tport || tport->config != config))
			sweep_port(coordinator, config->target, nexus->port, drain);
	}
}

/* For a round that began in @epoch. */
static void conclude(struct lg_initiator *initiator, u32 epoch)
{
	struct lg_coordinator *coordinator = initiator->coordinator;
	struct lg_draining *state = &initiator->draining;

	state->is_stuck = state->found & FOUND_STUCK;
	state->has_more = state->found & FOUND_MORE;
	spin_lock_irq(&coordinator->state_lock);
	if (state->found || lg_epoch_is_after(state->epoch, epoch)) {
		WRITE_ONCE(initiator->target->draining, true);
		WRITE_ONCE(coordinator->draining, true);
	} else {
		WRITE_ONCE(state->active, false);
	}
	spin_unlock_irq(&coordinator->state_lock);
	state->found = 0;
}

static void sweep_config(struct lg_coordinator *coordinator, const struct lg_target_config *config,
			 struct lg_drain *drain)
{
	struct lg_exports *exports = coordinator->env->exports;
	struct lg_initiator *initiator;
	const struct lg_tport *tport;
	u32 epoch;

	spin_lock_irq(&coordinator->state_lock);
	WRITE_ONCE(config->target->draining, false);
	epoch = atomic_read(&lg_drain_epoch);
	spin_unlock_irq(&coordinator->state_lock);

	/* A LUN can't be freed while it is among the exports. */
	mutex_lock(&exports->lock);
	list_for_each_entry(tport, &config->ports, node)
		sweep_port(coordinator, config->target, tport->name, drain);
	lg_for_each_initiator_at(initiator, config->target)
		if (READ_ONCE(initiator->draining.active))
			sweep_deviceless_ports(config, initiator, drain);
	mutex_unlock(&exports->lock);

	lg_for_each_initiator_at(initiator, config->target)
		if (READ_ONCE(initiator->draining.active))
			conclude(initiator, epoch);
}

/**
 * lg_drain_round() - fail the forbidden writes that wait for data, and look for the others
 * @coordinator: whose initiator ports
 * @drain:	the wait that this is for. What the round finds of that is added to it.
 *
 * Context: The caller holds the coordinator's mutex. Takes the lock of the exports.
 * Return: whether @drain->count is 0.
 */
bool lg_drain_round(struct lg_coordinator *coordinator, struct lg_drain *drain)
{
	const struct lg_target_config *config;
	bool any;

	lockdep_assert_held(&coordinator->lock);
	spin_lock_irq(&coordinator->state_lock);
	any = coordinator->draining;
	WRITE_ONCE(coordinator->draining, false);
	spin_unlock_irq(&coordinator->state_lock);

	if (any)
		lg_for_each_config(config, coordinator->targets)
			if (READ_ONCE(config->target->draining))
				sweep_config(coordinator, config, drain);
	return !drain->count;
}

/* Whether the last round has left a port of @host draining. For the holder of the mutex. */
bool lg_host_is_draining(struct lg_coordinator *coordinator, const struct lg_id *host)
{
	const struct lg_initiator *initiator;

	if (READ_ONCE(coordinator->draining))
		lg_for_each_initiator(initiator, coordinator)
			if (READ_ONCE(initiator->draining.active) &&
			    !lg_id_compare_hosts(&initiator->id, host))
				return true;
	return false;
}

struct visit {
	struct lg_drain *drain;
	const struct lg_coordinator *except;
};

static bool visit_one(struct lg_coordinator *coordinator, const void *data)
{
	const struct visit *visit = data;

	if (coordinator == visit->except)
		return false;
	mutex_lock(&coordinator->lock);
	lg_drain_round(coordinator, visit->drain);
	mutex_unlock(&coordinator->lock);
	return false;
}

static bool is_drained(struct lg_coordinator *coordinator, struct lg_drain *drain)
{
	const struct visit visit = { drain };

	drain->count = 0;
	if (coordinator)
		visit_one(coordinator, &visit);
	else
		lg_registry_visit(visit_one, &visit);
	return !drain->count;
}

/**
 * lg_drain_wait() - wait for the forbidden writes that @drain is for
 * @env:	the world outside
 * @coordinator: where to look, or NULL for everywhere
 * @drain:	its @rows get those that still run at the end
 * @deadline:	by &lg_environment.now
 *
 * Context: Sleeps, under no lock. A fatal signal ends the wait.
 * Return: whether none is left.
 */
bool lg_drain_wait(const struct lg_environment *env, struct lg_coordinator *coordinator,
		   struct lg_drain *drain, u64 deadline)
{
	struct lg_drain quiet = { .since = drain->since, .all = drain->all };

	for (unsigned int pause = PAUSE_MIN_MS; env->now() < deadline;
	     pause = min_t(unsigned int, 2 * pause, PAUSE_MAX_MS)) {
		if (is_drained(coordinator, &quiet))
			return true;
		if (!env->pause(pause))
			break;
	}
	drain->gives_up = true;
	return is_drained(coordinator, drain);
}

/**
 * lg_list_draining() - list the forbidden writes that still run
 * @coordinator: at whose ports, and at those that it has passed on
 * @buf:	gets a row for each
 *
 * Context: Under no lock. Takes the mutex of each coordinator in turn.
 */
void lg_list_draining(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_drain here = { .all = true, .rows = buf }, elsewhere = { .rows = buf };
	const struct visit visit = { &elsewhere, coordinator };
	unsigned int nr_handovers;

	mutex_lock(&coordinator->lock);
	lg_drain_round(coordinator, &here);
	nr_handovers = coordinator->nr_handovers;
	elsewhere.since = coordinator->handover;
	mutex_unlock(&coordinator->lock);
	if (!nr_handovers)
		return;

	lg_registry_visit(visit_one, &visit);
	mutex_lock(&coordinator->lock);
	if (!elsewhere.count && coordinator->nr_handovers == nr_handovers)
		coordinator->nr_handovers = 0;
	mutex_unlock(&coordinator->lock);
}
