/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _LG_NOTE_H
#define _LG_NOTE_H

#include "nexus/coordinator.h"

/* For the holder of the mutex. */
struct lg_wire_note lg_manager_note(struct lg_coordinator *coordinator,
				    const struct lg_protection *protection);
enum lg_refusal lg_manager_note_set(struct lg_coordinator *coordinator,
				    const struct lg_protection *protection,
				    const u8 text[LG_NOTE_SIZE]);
void lg_manager_notes_clear(struct lg_coordinator *coordinator);

#endif /* _LG_NOTE_H */
