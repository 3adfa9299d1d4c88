// SPDX-License-Identifier: GPL-2.0
/* A security manager's note at a unit. It means nothing to us, and is not stored. */
#include <linux/slab.h>

#include "nexus/note.h"

/* So that none outlasts its unit for long. */
#define LIFETIME_MS	600000

struct note {
	struct list_head node;		/* oldest first */
	unsigned long index;
	u64 written;
	u8 text[LG_NOTE_SIZE];
};

struct lg_wire_note lg_manager_note(struct lg_coordinator *coordinator,
				    const struct lg_protection *protection)
{
	struct lg_wire_note wire = { .age = cpu_to_be32(LG_NO_NOTE) };
	u64 now = coordinator->env->now();
	const struct note *note;

	list_for_each_entry(note, &coordinator->notes, node) {
		if (note->index != protection->index || now > note->written + LIFETIME_MS)
			continue;
		memcpy(wire.text, note->text, sizeof(wire.text));
		wire.age = cpu_to_be32(now - note->written);
	}
	return wire;
}

static void drop(struct note *note)
{
	list_del(&note->node);
	kfree(note);
}

enum lg_refusal lg_manager_note_set(const struct lg_initiator *writer,
				    const struct lg_protection *protection,
				    const u8 text[LG_NOTE_SIZE])
{
	struct note *note, *next, *new = kmalloc(sizeof(*new), GFP_KERNEL);
	struct lg_coordinator *coordinator = writer->coordinator;

	if (!new)
		return LG_E_NO_MEMORY;
	*new = (struct note){ .index = protection->index, .written = coordinator->env->now() };
	memcpy(new->text, text, sizeof(new->text));
	list_for_each_entry_safe(note, next, &coordinator->notes, node)
		if (note->index == new->index || new->written > note->written + LIFETIME_MS)
			drop(note);
	list_add_tail(&new->node, &coordinator->notes);
	coordinator->manager = writer->id;
	WRITE_ONCE(coordinator->manager_end, new->written + LG_MANAGER_SILENCE_MS);
	return LG_OK;
}

void lg_manager_notes_clear(struct lg_coordinator *coordinator)
{
	while (!list_empty(&coordinator->notes))
		drop(list_first_entry(&coordinator->notes, struct note, node));
}
