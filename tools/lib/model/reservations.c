// SPDX-License-Identifier: GPL-2.0
#include "lib/model/reservations.h"

#include <string.h>

#include "lib/model/lio.h"
#include "lib/model/units.h"

#define SPC2 "spc-2"
#define ISID_SEPARATOR ",i,0x"

/* Write the initiator port that LIO calls @name, which is used up, as the module would. */
static void name_port(char text[LG_ID_TEXT_SIZE], bool is_iscsi, char *name)
{
	char *isid = strstr(name, ISID_SEPARATOR);
	struct lg_id id;

	if (isid)
		*isid = '\0';
	if (is_iscsi || !lg_id_parse(&id, name))
		lg_id_of_session(&id, is_iscsi ? LG_PROTOCOL_ISCSI : LG_PROTOCOL_NONE, name,
				 isid ? isid + strlen(ISID_SEPARATOR) : "");
	lg_id_format(&id, text);
}

static const char *read_type(const char *directory)
{
	/* The first that LIO's text has. */
	static const char *const types[][2] = {
		{ "Write Exclusive Access, Registrants Only", "write-exclusive-registrants-only" },
		{ "Write Exclusive Access, All Registrants", "write-exclusive-all-registrants" },
		{ "Write Exclusive Access", "write-exclusive" },
		{ "Exclusive Access, Registrants Only", "exclusive-access-registrants-only" },
		{ "Exclusive Access, All Registrants", "exclusive-access-all-registrants" },
	};
	AUTO_FREE char *text = lio_read(directory, "pr/res_pr_type");

	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		if (strstr(text, types[i][0]))
			return types[i][1];
	return "exclusive-access";
}

/* "FABRIC Node: NAME Key: ...", on a line for each. */
static void add_registrants(json_object *row, const char *directory)
{
	AUTO_FREE char *text = lio_read(directory, "pr/res_pr_registered_i_pts");
	json_object *all = row_add_rows(row, "registrants");
	char port[LG_ID_TEXT_SIZE];

	for (char *rest = text, *line; (line = strsep(&rest, "\n"));) {
		char *name = strstr(line, " Node: "), *end = name ? strstr(name, " Key: ") : NULL;

		if (!end)
			continue;
		*end = '\0';
		name_port(port, !strncmp(line, "iSCSI ", strlen("iSCSI ")),
			  name + strlen(" Node: "));
		json_object_array_add(all, must(json_object_new_string(port)));
	}
}

/* "SPC-2|SPC-3 Reservation: FABRIC Initiator: NAME" */
static void add_if_reserved(json_object *found, json_object *disk, const char *directory)
{
	static const char *const names[] = { "naa", "plugin", "backstore" };
	AUTO_FREE char *text = lio_read(directory, "pr/res_holder");
	char *name = strstr(text, " Initiator: "), port[LG_ID_TEXT_SIZE];
	json_object *row;

	if (!name)
		return;
	row = row_add(found);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		row_set(row, names[i], field(disk, names[i]));
	name_port(port, strstr(text, ": iSCSI Initiator: "), name + strlen(" Initiator: "));
	row_set(row, "holder", port);
	row_set(row, "type", strncmp(text, "SPC-2", strlen("SPC-2")) ? read_type(directory) : SPC2);
	add_registrants(row, directory);
}

json_object *list_reservations(json_object *rows)
{
	AUTO_JSON json_object *seen = must(json_object_new_object());
	json_object *found = must(json_object_new_array()), *row;

	for_each_row(row, rows) {
		AUTO_FREE char *directory = NULL;

		if (field_is(row, "backstore", "-") || set_has(seen, field(row, "naa")))
			continue;
		set_add(seen, field(row, "naa"));
		directory = lio_find_backstore(row);
		if (directory)
			add_if_reserved(found, row, directory);
	}
	return found;
}

/* Who may write to each disk, and under "all" to every disk. A name may come twice. */
static json_object *index_writers(json_object *coordinator)
{
	static const char *const kinds[] = { "luns", "matches" };
	json_object *writers = object_new(), *host, *row;

	for_each_row(row, field_rows(coordinator, "luns"))
		if (field_is(row, "access", "rw"))
			set_add(row_object(writers, field(row, "naa")), field(row, "initiator"));
	for_each_row(host, field_rows(coordinator, "hosts")) {
		if (field_is(host, "all", "true"))
			set_add(row_object(writers, "all"), field(host, "host"));
		for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
			for_each_row(row, field_rows(host, kinds[i]))
				if (field_is(row, "access", "rw"))
					set_add(row_object(writers, field(row, "naa")),
						field(host, "host"));
	}
	return writers;
}

/* @enrolled has the "initiators" by their AccessIDs. */
static bool is_among(json_object *names, json_object *enrolled, const struct lg_id *port)
{
	json_object *row;

	for_each_member(name, names) {
		if (names_host(name.key, port))
			return true;
		for_each_row(row, field_rows(enrolled, name.key))
			if (names_host(field(row, "initiator"), port))
				return true;
	}
	return false;
}

void add_reservations(json_object *coordinator)
{
	json_object *all = list_reservations(field_rows(coordinator, "units")), *row;
	bool is_open = !field_is(coordinator, "status", "enabled") ||
		       field_is(coordinator, "monitor", "true");
	AUTO_JSON json_object *writers = NULL, *enrolled = NULL, *suspended = NULL;
	struct lg_id holder;

	json_object_object_add(coordinator, "reservations", all);
	if (!json_object_array_length(all))
		return;
	writers = index_writers(coordinator);
	enrolled = index_rows(field_rows(coordinator, "initiators"), "access_id");
	suspended = set_of(field_rows(coordinator, "suspended"), "host");
	for_each_row(row, all)
		row_set_flag(
			row, "stranded",
			lg_id_parse(&holder, field(row, "holder")) &&
				(is_among(suspended, NULL, &holder) ||
				 !(is_open ||
				   is_among(field_object(writers, field(row, "naa")), enrolled,
					    &holder) ||
				   is_among(field_object(writers, "all"), enrolled, &holder))));
}

bool reservation_blocks(json_object *reservation, const struct lg_id *initiator, bool writes)
{
	const char *type = field(reservation, "type");
	json_object *registrant;

	if (names_host(field(reservation, "holder"), initiator) ||
	    (!writes && !strncmp(type, "write-", strlen("write-"))))
		return false;
	for_each_row(registrant, field_rows(reservation, "registrants"))
		if (strstr(type, "registrants") &&
		    names_host(json_object_get_string(registrant), initiator))
			return false;
	return true;
}

const char *reservation_remedy(json_object *reservation)
{
	if (field_is(reservation, "type", SPC2))
		return "from a host that may write to the disk, reset it with 'sg_reset --device'";
	return "from a host that may write to the disk, register a key and preempt the holder's, with 'sg_persist --out --preempt-abort' or mpathpersist";
}
