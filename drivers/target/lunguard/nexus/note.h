/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_NOTE_H
#define _LG_NOTE_H

#include "nexus/initiator.h"

/* A manager that is running has written its note three times in this. */
#define LG_MANAGER_SILENCE_MS	45000

/* Any context. */
static inline bool lg_has_manager(const struct lg_coordinator *coordinator)
{
	return coordinator->env->now() < READ_ONCE(coordinator->manager_end);
}

/* For the holder of the mutex. */
struct lg_wire_note lg_manager_note(struct lg_coordinator *coordinator,
				    const struct lg_protection *protection);
enum lg_refusal lg_manager_note_set(const struct lg_initiator *writer,
				    const struct lg_protection *protection,
				    const u8 text[LG_NOTE_SIZE]);
void lg_manager_notes_clear(struct lg_coordinator *coordinator);

#endif /* _LG_NOTE_H */
