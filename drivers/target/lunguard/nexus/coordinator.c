// SPDX-License-Identifier: GPL-2.0
/* A coordinator's life, and the state that it keeps outside the policy. */
#include <linux/math64.h>
#include <linux/random.h>

#include "nexus/coordinator.h"
#include "nexus/initiator.h"
#include "nexus/note.h"

static void reap(struct work_struct *work)
{
	struct lg_coordinator *coordinator = container_of(work, struct lg_coordinator, reaper);

	mutex_lock(&coordinator->lock);
	lg_initiators_reap(coordinator);
	mutex_unlock(&coordinator->lock);
}

/**
 * lg_coordinator_init() - set up a coordinator, with an empty policy
 * @coordinator: to set up
 * @name:	as the administrator chose it
 * @env:	the world outside
 *
 * Context: May sleep.
 * Return: 0 or -ENOMEM.
 */
int lg_coordinator_init(struct lg_coordinator *coordinator, const char *name,
			const struct lg_environment *env)
{
	struct lg_policy *policy = lg_policy_create();

	if (!policy)
		return -ENOMEM;
	memset(coordinator, 0, sizeof(*coordinator));
	coordinator->targets = lg_targets_create(NULL, &coordinator->state_lock);
	if (coordinator->targets)
		coordinator->queue = alloc_workqueue("lunguard", WQ_UNBOUND, 0);
	if (!coordinator->queue) {
		lg_targets_free(coordinator->targets);
		lg_policy_free(policy);
		return -ENOMEM;
	}

	RCU_INIT_POINTER(coordinator->policy, policy);
	coordinator->env = env;
	coordinator->serial = get_random_u64();
	strscpy(coordinator->name, name, sizeof(coordinator->name));
	mutex_init(&coordinator->turn);
	mutex_init(&coordinator->lock);
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		lg_log_init(&coordinator->logs[i]);
	INIT_LIST_HEAD(&coordinator->notes);
	INIT_LIST_HEAD(&coordinator->bookmarks);
	lg_usage_init(&coordinator->usage, env->clock());
	lg_events_init(&coordinator->events);
	lg_refused_logins_init(&coordinator->refused_logins);
	spin_lock_init(&coordinator->state_lock);
	INIT_LIST_HEAD(&coordinator->initiators);
	INIT_LIST_HEAD(&coordinator->idle);
	INIT_LIST_HEAD(&coordinator->dead);
	init_waitqueue_head(&coordinator->unused);
	INIT_WORK(&coordinator->reaper, reap);
	return 0;
}

/**
 * lg_coordinator_quiesce() - wait for a coordinator's last command
 * @coordinator: whose nexuses are all disconnected, and which nothing finds any more
 *
 * Context: Sleeps, under no lock.
 */
void lg_coordinator_quiesce(struct lg_coordinator *coordinator)
{
	spin_lock_irq(&coordinator->state_lock);
	wait_event_lock_irq(coordinator->unused, !coordinator->nr_nexuses,
			    coordinator->state_lock);
	spin_unlock_irq(&coordinator->state_lock);
	/* Commands that found a nexus before it was disconnected. */
	synchronize_rcu();
	destroy_workqueue(coordinator->queue);
}

/**
 * lg_coordinator_exit() - free all that a coordinator holds
 * @coordinator: after lg_coordinator_quiesce()
 *
 * Context: Takes its mutex.
 */
void lg_coordinator_exit(struct lg_coordinator *coordinator)
{
	mutex_lock(&coordinator->lock);
	lg_initiators_clear(coordinator);
	lg_policy_free(lg_policy(coordinator));
	lg_targets_free(coordinator->targets);
	lg_manager_notes_clear(coordinator);
	lg_events_clear(&coordinator->events);
	lg_usage_clear(&coordinator->usage);
	for (int i = 0; i < LG_NR_LOG_PORTIONS; i++)
		lg_log_clear(&coordinator->logs[i]);
	mutex_unlock(&coordinator->lock);
}

/**
 * lg_coordinator_log() - count an event in the access controls log, and have it saved soon
 * @coordinator: whose log
 * @portion:	which part of it
 * @record:	is taken over. NULL, from a failed allocation, only counts.
 *
 * Context: Under the coordinator's mutex.
 */
void lg_coordinator_log(struct lg_coordinator *coordinator, enum lg_log_portion portion,
			struct lg_record *record)
{
	lockdep_assert_held(&coordinator->lock);
	lg_log_event(&coordinator->logs[portion], record);
	coordinator->env->save_soon(coordinator);
}

/**
 * lg_lockout_restart() - reload the override lockout timer
 * @coordinator: whose
 *
 * Context: Any context. Takes state_lock.
 */
void lg_lockout_restart(struct lg_coordinator *coordinator)
{
	unsigned long flags;

	spin_lock_irqsave(&coordinator->state_lock, flags);
	WRITE_ONCE(coordinator->lockout_end,
		   coordinator->env->now() +
			   lg_policy(coordinator)->settings.lockout * MSEC_PER_SEC);
	spin_unlock_irqrestore(&coordinator->state_lock, flags);
}

/*
 * Read the override lockout timer, in seconds. Rounded up: it reads 0 only once the whole time has
 * passed.
 */
u16 lg_lockout_remaining(const struct lg_coordinator *coordinator)
{
	u64 end = READ_ONCE(coordinator->lockout_end), now = coordinator->env->now();

	return end > now ? DIV_ROUND_UP_ULL(end - now, MSEC_PER_SEC) : 0;
}
