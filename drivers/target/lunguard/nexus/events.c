// SPDX-License-Identifier: GPL-2.0
/* Telling the administrator what happens. An event is a line of NAME=VALUE words, and no secret. */
#include <linux/slab.h>

#include "nexus/initiator.h"

/* Two numbers, a kind, and what divides them. */
#define PREFIX_MAX		56

const char *const lg_event_kinds[LG_NR_EVENT_KINDS] = { "policy", "key", "credential", "refusal" };

/* In one interval. An agent attaches a credential for each of its disks at once. */
static const struct {
	int nexus, coordinator;
} bursts[LG_NR_HOST_EVENTS] = {
	[LG_HOST_REFUSAL]	= { LG_MAX_COUNTERS, 100 },
	[LG_HOST_ATTACH]	= { 256, 1024 },
	[LG_HOST_TOKEN]		= { 8, 100 },
};

struct event {
	struct list_head node;
	u64 number;
	u64 time;
	enum lg_event_kind kind;
	size_t size;
	char text[];
};

/* The latest denials of a nexus. */
struct lg_counters {
	spinlock_t lock;		/* protects @all */
	struct ratelimit_state limits[LG_NR_HOST_EVENTS];
	struct lg_counter {
		struct lg_denial denial;
		u64 count;
		u64 announced;
	} all[LG_MAX_COUNTERS];
};

void lg_event_limit_init(struct ratelimit_state *limit, int burst)
{
	ratelimit_state_init(limit, msecs_to_jiffies(LG_EVENT_INTERVAL_MS), burst);
	/* Counters and gaps tell what was left out, so the kernel's log need not. */
	ratelimit_set_flags(limit, RATELIMIT_MSG_ON_RELEASE);
}

void lg_events_init(struct lg_events *events)
{
	spin_lock_init(&events->lock);
	INIT_LIST_HEAD(&events->all);
	for (int i = 0; i < LG_NR_HOST_EVENTS; i++)
		lg_event_limit_init(&events->limits[i], bursts[i].coordinator);
}

static bool is_routine(const struct event *event)
{
	return event->kind == LG_EVENT_CREDENTIAL || event->kind == LG_EVENT_REFUSAL;
}

static void drop(struct lg_events *events, struct event *event)
{
	list_del(&event->node);
	events->count--;
	events->nr_routine -= is_routine(event);
	events->bytes -= event->size;
	kfree(event);
}

/* The oldest of whichever sort has more than half, so that refusals can't push out all changes. */
static void make_room(struct lg_events *events)
{
	struct event *event;

	list_for_each_entry(event, &events->all, node) {
		if (is_routine(event) == (events->nr_routine > events->count / 2)) {
			drop(events, event);
			return;
		}
	}
}

void lg_events_clear(struct lg_events *events)
{
	while (events->count)
		drop(events, list_first_entry(&events->all, struct event, node));
}

/* An event that is lost, and so NULL, still takes a number, so that the gap shows. */
static void keep(struct lg_events *events, struct event *event)
{
	unsigned long flags;

	spin_lock_irqsave(&events->lock, flags);
	events->last_number++;
	if (event) {
		event->number = events->last_number;
		list_add_tail(&event->node, &events->all);
		events->count++;
		events->nr_routine += is_routine(event);
		events->bytes += event->size;
		if (events->count > LG_MAX_EVENTS)
			make_room(events);
	}
	spin_unlock_irqrestore(&events->lock, flags);
}

/**
 * lg_announce() - record an event, and pass it to the audit log and the tracepoints
 * @coordinator: whose
 * @kind:	of the event
 * @format:	for its NAME=VALUE words, which hold no secret
 * @...:	the arguments
 *
 * Context: Any context. Without memory the event leaves a gap in the numbers.
 */
void lg_announce(struct lg_coordinator *coordinator, enum lg_event_kind kind, const char *format,
		 ...)
{
	struct event *event;
	va_list args;
	size_t size;

	va_start(args, format);
	size = vsnprintf(NULL, 0, format, args) + 1;
	va_end(args);

	event = kmalloc(struct_size(event, text, size), GFP_ATOMIC | __GFP_NOWARN);
	if (event) {
		*event = (struct event){ .time = coordinator->env->clock(), .kind = kind,
					 .size = size };
		va_start(args, format);
		vsnprintf(event->text, size, format, args);
		va_end(args);
		coordinator->env->announce(coordinator, kind, event->text);
	}
	keep(&coordinator->events, event);
}

/**
 * lg_list_events() - list the kept events, oldest first
 * @coordinator: whose
 * @buf:	gets a row for each
 *
 * Those for which there is no room, since they have only just come, are left for the next reader.
 *
 * Context: May sleep. Takes the lock of the events.
 */
void lg_list_events(struct lg_coordinator *coordinator, struct lg_buf *buf)
{
	struct lg_events *events = &coordinator->events;
	const struct event *event;

	lg_buf_reserve(buf, READ_ONCE(events->bytes) + READ_ONCE(events->count) * PREFIX_MAX);
	spin_lock_irq(&events->lock);
	list_for_each_entry(event, &events->all, node) {
		if (buf->length + PREFIX_MAX + event->size >= buf->capacity)
			break;
		lg_buf_printf(buf, "%llu %llu %s %s\n", event->number, event->time,
			      lg_event_kinds[event->kind], event->text);
	}
	spin_unlock_irq(&events->lock);
}

/* Most nexuses never need them. Return: NULL if out of memory. */
static struct lg_counters *counters_of(struct lg_nexus *nexus)
{
	struct lg_counters *counters = READ_ONCE(nexus->counters);

	if (counters)
		return counters;
	counters = kzalloc(sizeof(*counters), GFP_ATOMIC | __GFP_NOWARN);
	if (!counters)
		return NULL;
	spin_lock_init(&counters->lock);
	for (int i = 0; i < LG_NR_HOST_EVENTS; i++)
		lg_event_limit_init(&counters->limits[i], bursts[i].nexus);
	if (cmpxchg(&nexus->counters, NULL, counters))
		kfree(counters);
	return nexus->counters;
}

static struct lg_counter *find_counter(struct lg_counters *counters, struct lg_denial denial)
{
	struct lg_counter *counter, *oldest = counters->all;

	for (counter = counters->all; counter < counters->all + LG_MAX_COUNTERS; counter++) {
		if (counter->denial.refusal == denial.refusal &&
		    counter->denial.lun == denial.lun &&
		    counter->denial.monitored == denial.monitored)
			return counter;
		if (oldest->count && (!counter->count || counter->announced < oldest->announced))
			oldest = counter;
	}
	*oldest = (struct lg_counter){ denial };
	return oldest;
}

static const char *format_lun(char text[24], u64 lun)
{
	snprintf(text, 24, "%llu", lun);
	return lun == LG_UNKNOWN_LUN ? "-" : text;
}

static const char *verdict_of(struct lg_denial denial)
{
	return denial.monitored ? "monitored" : "refused";
}

static noinline void announce_denial(const struct lg_nexus *nexus, struct lg_denial denial,
				     u64 count)
{
	char host[LG_ID_TEXT_SIZE], lun[24];

	lg_id_format(&nexus->initiator->id, host);
	lg_announce(nexus->initiator->coordinator, LG_EVENT_REFUSAL,
		    "op=%s host=%s port=%s lun=%s opcode=%02x reason=%s count=%llu",
		    verdict_of(denial), host, nexus->port, format_lun(lun, denial.lun),
		    denial.opcode, lg_reasons[denial.refusal].name, count);
}

/*
 * Apply the rate limits to an @event of @nexus. Each nexus has a limit of its own, so that one
 * host can't drown out the others.
 */
bool lg_may_announce(struct lg_nexus *nexus, enum lg_host_event event)
{
	struct lg_events *events = &nexus->initiator->coordinator->events;
	struct lg_counters *counters = counters_of(nexus);

	if (counters && __ratelimit(&counters->limits[event]) &&
	    __ratelimit(&events->limits[event]))
		return true;
	/* Refusals have their counters. */
	if (event != LG_HOST_REFUSAL)
		keep(events, NULL);
	return false;
}

/*
 * Emit the event for an attached credential. The audit field is what a security manager's own log
 * knows the credential by.
 */
void lg_announce_attach(struct lg_nexus *nexus, const struct lg_capability *capability)
{
	char host[LG_ID_TEXT_SIZE], unit[LG_NAA_TEXT_SIZE], allowed[LG_PERMISSIONS_TEXT_SIZE];
	char audit[3 * sizeof(capability->audit) + 1];
	size_t length = sizeof(capability->audit);

	if (!lg_may_announce(nexus, LG_HOST_ATTACH))
		return;
	while (length && !capability->audit[length - 1])
		length--;
	*lg_escape(audit, capability->audit, length) = '\0';
	lg_id_format(&nexus->initiator->id, host);
	lg_naa_format(&capability->naa, unit);
	lg_announce(nexus->initiator->coordinator, LG_EVENT_CREDENTIAL,
		    "op=attach host=%s port=%s unit=%s allow=%s audit=%s", host, nexus->port, unit,
		    lg_permissions_format(allowed, capability->permissions), length ? audit : "-");
}

/**
 * lg_count_denial() - count a refusal, and announce it unless that was done lately
 * @nexus:	which sent the command
 * @denial:	what was refused, and why. LG_OK is ignored.
 *
 * Context: Any context. Takes the nexus's counters' lock.
 */
void lg_count_denial(struct lg_nexus *nexus, struct lg_denial denial)
{
	struct lg_coordinator *coordinator = nexus->initiator->coordinator;
	struct lg_counters *counters;
	struct lg_counter *counter;
	unsigned long flags;
	u64 count, now;
	bool due;

	if (!denial.refusal)
		return;
	/* The few local reasons that a command can meet are all faults in its parameters. */
	if (denial.refusal >= LG_FIRST_LOCAL_REFUSAL)
		denial.refusal = LG_E_PARAMETER;
	atomic_add_unless(denial.monitored ? &coordinator->monitored[denial.refusal] :
						&coordinator->refusals[denial.refusal],
			  1, (int)U32_MAX);

	counters = counters_of(nexus);
	if (!counters)
		return;
	now = coordinator->env->now();
	spin_lock_irqsave(&counters->lock, flags);
	counter = find_counter(counters, denial);
	count = ++counter->count;
	due = count == 1 || now >= counter->announced + LG_EVENT_INTERVAL_MS;
	if (due)
		counter->announced = now;
	spin_unlock_irqrestore(&counters->lock, flags);

	if (due && lg_may_announce(nexus, LG_HOST_REFUSAL))
		announce_denial(nexus, denial, count);
}

/**
 * lg_list_counters() - list the latest denials of a nexus
 * @nexus:	whose
 * @buf:	gets a row for each
 *
 * Context: May sleep. Takes the lock of the counters.
 */
void lg_list_counters(struct lg_nexus *nexus, struct lg_buf *buf)
{
	struct lg_counters *counters = READ_ONCE(nexus->counters);
	struct lg_counter counter;
	char lun[24];

	for (int i = 0; counters && i < LG_MAX_COUNTERS; i++) {
		spin_lock_irq(&counters->lock);
		counter = counters->all[i];
		spin_unlock_irq(&counters->lock);
		if (!counter.count)
			continue;
		lg_buf_add_id(buf, &nexus->initiator->id);
		lg_buf_printf(buf, " %s %s %s %s %llu\n", nexus->port,
			      format_lun(lun, counter.denial.lun), verdict_of(counter.denial),
			      lg_reasons[counter.denial.refusal].name, counter.count);
	}
}
