// SPDX-License-Identifier: GPL-2.0
#include "lunguardd/ports.h"

#include <string.h>

#include "lib/file.h"

#define ADD_PORT "add-port "
#define NOTE_HEAD "lunguard-ports 1\n"
#define NOTE_MAX (16 << 20)

void add_listed(json_object *ports, const char *statements)
{
	for (const char *at = statements; at && (at = strstr(at, "\n" ADD_PORT));) {
		AUTO_FREE char *port = NULL;

		at += strlen("\n" ADD_PORT);
		port = format("%.*s", (int)strcspn(at, "\n"), at);
		set_add(ports, port);
	}
}

struct bytes with_ports(json_object *ports, const char *head, json_object *others)
{
	AUTO_JSON json_object *listed = must(json_object_new_object());
	json_object *wanted[] = { ports, others };
	struct json_object_iter port;
	struct bytes text;
	FILE *stream = bytes_open(&text);

	fputs(head, stream);
	add_listed(listed, head);
	for (size_t i = 0; i < 2 && wanted[i]; i++) {
		json_object_object_foreachC(wanted[i], port) {
			if (!set_has(listed, port.key))
				fprintf(stream, ADD_PORT "%s\n", port.key);
			set_add(listed, port.key);
		}
	}
	bytes_close(stream);
	return text;
}

static char *note_of(const struct resource *resource)
{
	return format("%s/%s.ports", resource->local, resource->name);
}

/* Without a note no port counts as withdrawn, so all stay closed. */
static struct bytes read_note(const struct resource *resource)
{
	AUTO_FREE char *path = note_of(resource);
	struct bytes note = {};

	if (file_read(path, NOTE_MAX, &note) ||
	    strncmp(note.data, NOTE_HEAD, strlen(NOTE_HEAD)) != 0)
		bytes_wipe(&note);
	return note;
}

void ports_note(const struct resource *resource)
{
	AUTO_WIPE struct bytes old = read_note(resource);
	AUTO_WIPE struct bytes note = with_ports(resource->ports, old.data ?: NOTE_HEAD, NULL);
	AUTO_FREE char *path = note_of(resource);
	int error = note.size == old.size ? 0 : file_replace(path, note.data, note.size);

	if (error)
		say("warning: can't write %s: %s", path, strerror(error));
}

void ports_drop_withdrawn(const struct resource *resource, json_object *ports)
{
	AUTO_JSON json_object *noted = must(json_object_new_object());
	AUTO_WIPE struct bytes note = read_note(resource);
	struct json_object_iter port;

	add_listed(noted, note.data);
	json_object_object_foreachC(noted, port) {
		if (!set_has(resource->ports, port.key))
			json_object_object_del(ports, port.key);
	}
}
