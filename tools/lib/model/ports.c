// SPDX-License-Identifier: GPL-2.0
#include "lib/model/ports.h"

/* No port has this name. */
#define WILDCARDS "*"

json_object *ports_index(json_object *rows)
{
	json_object *index = set_of(rows, "port"), *wildcards = row_add_rows(index, WILDCARDS),
		    *row;

	for_each_row(row, rows)
		if (lg_port_kind(field(row, "port")) == LG_BY_WILDCARD)
			json_object_array_add(wildcards, json_object_get(row));
	return index;
}

json_object *ports_of_all(json_object *coordinators)
{
	AUTO_JSON json_object *rows = must(json_object_new_array());
	json_object *coordinator, *row;

	if (coordinators)
		for_each_row(coordinator, coordinators)
			for_each_row(row, field_rows(coordinator, "ports"))
				json_object_array_add(rows, json_object_get(row));
	return ports_index(rows);
}

enum lg_port_match ports_match(json_object *index, const char *port)
{
	char listed[LG_PORT_SIZE];
	json_object *row;

	if (set_has(index, port))
		return LG_BY_NAME;
	if (lg_port_alias(listed, port) && set_has(index, listed))
		return LG_BY_ALIAS;
	lg_port_with_tag(listed, port, "*");
	if (set_has(index, listed))
		return LG_BY_TARGET;
	for_each_row(row, field_rows(index, WILDCARDS))
		if (lg_port_covers(field(row, "port"), port))
			return LG_BY_WILDCARD;
	return LG_NOT_LISTED;
}
