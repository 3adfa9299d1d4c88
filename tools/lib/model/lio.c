// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/file.h"
#include "lib/model/lio.h"

#define LIO_ROOT "/sys/kernel/config/target"
#define PORTS "*/*/tpgt_*"
#define SUGGESTIONS_MAX 16

glob_t lio_list(const char *directory, const char *pattern)
{
	AUTO_WIPE struct bytes whole = {};
	FILE *stream = bytes_open(&whole);
	glob_t found = {};

	for (const char *c = directory; *c; c++)
		fprintf(stream, strchr("*?[\\", *c) ? "\\%c" : "%c", *c);
	fprintf(stream, "/%s", pattern);
	bytes_close(stream);
	glob(whole.data, 0, NULL, &found);
	return found;
}

char *lio_read(const char *directory, const char *file)
{
	AUTO_FREE char *path = format("%s/%s", directory, file);
	struct bytes text;

	if (file_read(path, 65536, &text))
		return format("%s", "");
	while (text.size && text.data[text.size - 1] == '\n')
		text.data[--text.size] = '\0';
	return text.data;
}

bool lio_is_login_only(const char *directory)
{
	AUTO_FREE char *demo = lio_read(directory, "attrib/generate_node_acls");
	AUTO_FREE char *only = lio_read(directory, "attrib/demo_mode_login_only");

	return !strcmp(demo, "1") && !strcmp(only, "1");
}

/* LIO keeps the spelling that a port was made with. */
static bool name_port(char name[LG_PORT_SIZE], const char *path)
{
	const char *start = path + strlen(LIO_ROOT "/"), *tag = strrchr(path, '/');
	AUTO_FREE char *text = format("%.*s/%s", (int)(tag - start), start, tag + strlen("/tpgt_"));

	return lg_port_name(name, text);
}

/* Read once, since a server can have thousands. Each row also has its whole "target". */
json_object *lio_ports(void)
{
	static json_object *rows;
	AUTO_GLOB glob_t all = {};
	char name[LG_PORT_SIZE], target[LG_PORT_SIZE];

	if (rows)
		return rows;
	rows = must(json_object_new_array());
	all = lio_list(LIO_ROOT, PORTS);
	for_each_path(path, all) {
		json_object *row = name_port(name, path) ? row_add(rows) : NULL;

		if (!row)
			continue;
		lg_port_with_tag(target, name, "*");
		row_set(row, "port", name);
		row_set(row, "target", target);
		row_set(row, "directory", path);
	}
	return rows;
}

json_object *lio_ports_of(const char *listed)
{
	static json_object *by_target;
	json_object *found = must(json_object_new_array()), *candidates = lio_ports(), *row;
	char target[LG_PORT_SIZE];

	if (lg_port_kind(listed) != LG_BY_WILDCARD) {
		by_target = by_target ?: index_rows(candidates, "target");
		lg_port_with_tag(target, listed, "*");
		candidates = field_rows(by_target, target);
	}
	for_each_row(row, candidates)
		if (lg_port_covers(listed, field(row, "port")))
			json_object_array_add(found, json_object_get(row));
	return found;
}

/* Most are spelled as in LIO, which spares a look at all the others. */
char *lio_port_directory(const char *port)
{
	const char *tag = strrchr(port, '/');
	char *directory = format(LIO_ROOT "/%.*s/tpgt_%s", (int)(tag ? tag - port : 0), port,
				 tag ? tag + 1 : "");
	AUTO_JSON json_object *all = NULL;
	struct stat status;
	json_object *row;

	if (!stat(directory, &status))
		return directory;
	free(directory);
	all = lio_ports_of(port);
	for_each_row(row, all)
		if (field_is(row, "port", port))
			return format("%s", field(row, "directory"));
	return NULL;
}

char *lio_port_options(void)
{
	AUTO_JSON json_object *targets = set_of(lio_ports(), "target");
	struct bytes text = {};
	FILE *stream = bytes_open(&text);
	json_object_iter target;

	json_object_object_foreachC(targets, target)
		if (json_object_object_length(targets) <= SUGGESTIONS_MAX)
			fprintf(stream, " --port %.*s", (int)(strlen(target.key) - strlen("/*")),
				target.key);
	if (json_object_object_length(targets) > SUGGESTIONS_MAX)
		fputs(" --port 'FABRIC/*'", stream);
	bytes_close(stream);
	return text.data;
}

/* Where the one link in @directory leads. */
static char *follow(const char *directory)
{
	AUTO_GLOB glob_t all = lio_list(directory, "*");
	struct stat status;

	for_each_path(path, all)
		if (!lstat(path, &status) && S_ISLNK(status.st_mode))
			return realpath(path, NULL);
	return NULL;
}

/* A backstore is at core/PLUGIN_N/NAME. Return: PLUGIN/NAME as the module spells it, or NULL. */
static char *name_backstore(const char *directory)
{
	static const char core[] = LIO_ROOT "/core/";
	AUTO_FREE char *plugin = NULL, *escaped = NULL;
	char *name;

	if (!directory || strncmp(directory, core, strlen(core)) != 0)
		return NULL;
	plugin = format("%s", directory + strlen(core));
	name = strchr(plugin, '/');
	if (!name)
		return NULL;
	*name++ = '\0';
	*(strrchr(plugin, '_') ?: name - 1) = '\0';
	escaped = must(calloc(3 * strlen(name) + 1, 1));
	lg_escape(escaped, name, strlen(name));
	return format("%s/%s",
		      !strcmp(plugin, "iblock") ? "block" :
		      !strcmp(plugin, "rd_mcp") ? "ramdisk" :
						  plugin,
		      escaped);
}

char *lio_backstore(const char *lun_directory)
{
	AUTO_FREE char *first = follow(lun_directory);
	char *name = name_backstore(first);
	AUTO_FREE char *second = first && !name ? follow(first) : NULL;

	return name ?: name_backstore(second);
}

/* Two HBAs can each have a backstore of one name. The unit serial's digits are in the NAA name. */
static bool has_serial_of(const char *directory, const char *naa)
{
	AUTO_FREE char *text = lio_read(directory, "wwn/vpd_unit_serial");
	const char *serial = strstr(text, ": "), *digits = naa + strlen("naa.6001405");

	for (; serial && *serial && *digits; serial++)
		if (isxdigit((unsigned char)*serial) && tolower(*serial) != *digits++)
			return false;
	return true;
}

char *lio_find_backstore(json_object *row)
{
	static json_object *by_name;
	AUTO_FREE char *wanted = format("%s/%s", field(row, "plugin"), field(row, "backstore"));
	json_object *namesakes, *found;

	if (!by_name) {
		AUTO_GLOB glob_t all = lio_list(LIO_ROOT "/core", "*_*/*");
		AUTO_JSON json_object *rows = must(json_object_new_array());

		for_each_path(path, all) {
			AUTO_FREE char *name = name_backstore(path);

			found = row_add(rows);
			row_set(found, "name", name);
			row_set(found, "directory", path);
		}
		by_name = index_rows(rows, "name");
	}
	namesakes = field_rows(by_name, wanted);
	for_each_row(found, namesakes)
		if (json_object_array_length(namesakes) == 1 ||
		    has_serial_of(field(found, "directory"), field(row, "naa")))
			return format("%s", field(found, "directory"));
	return NULL;
}
