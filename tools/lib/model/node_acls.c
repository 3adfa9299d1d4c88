// SPDX-License-Identifier: GPL-2.0
#include "lib/model/node_acls.h"

#include "lib/file.h"
#include "lib/model/lio.h"
#include "lib/model/units.h"

static bool is_of_fabric(const char *port, const char *fabric)
{
	return !strncmp(port, fabric, strlen(fabric)) && port[strlen(fabric)] == '/';
}

bool is_iscsi_port(const char *port)
{
	return is_of_fabric(port, "iscsi");
}

struct lg_id lio_host(const char *port, const char *name)
{
	size_t length = strnlen(name, LG_ISCSI_NAME_MAX);
	struct lg_id id;

	if (is_iscsi_port(port))
		lg_id_set(&id, LG_ID_ISCSI, LG_PROTOCOL_ISCSI, name, length);
	else if (!lg_id_parse(&id, name))
		lg_id_set(&id, LG_ID_OTHER, LG_PROTOCOL_NONE, name, length);
	return id;
}

/* FC and SAS addresses are spelled apart, and are the same host. */
const char *node_acl_key(char text[LG_ID_TEXT_SIZE], struct lg_id id)
{
	id.has_isid = false;
	if (id.kind == LG_ID_WWN)
		id.protocol = LG_PROTOCOL_FCP;
	lg_id_truncate(&id);
	lg_id_format(&id, text);
	return text;
}

static bool reads(const char *directory, const char *file, const char *value)
{
	AUTO_FREE char *text = lio_read(directory, file);

	return !strcmp(text, value);
}

/* A fabric without the attribute has no demo mode, or has nothing else. */
static void read_port(json_object *view, const char *port, const char *directory)
{
	AUTO_GLOB glob_t all = lio_list(directory, "acls/*");
	json_object *acls = json_object_object_get(view, "acls");
	char key[LG_ID_TEXT_SIZE];

	for_each_path(path, all)
		row_set(acls, node_acl_key(key, lio_host(port, strrchr(path, '/') + 1)), path);
	if (is_of_fabric(port, "fc") || reads(directory, "attrib/generate_node_acls", "0"))
		row_set(view, "others", "no-node-acl");
	else if (lio_is_login_only(directory))
		row_set(view, "others", "login-only");
	else if (reads(directory, "attrib/demo_mode_write_protect", "1"))
		row_set(view, "others", "write-protected");
}

/* Its "acls", and the limit of the "others". Read once, and only for the ports that come up. */
static json_object *view_of(const char *port)
{
	static json_object *views;
	AUTO_FREE char *directory = NULL;
	json_object *view;

	views = views ?: must(json_object_new_object());
	if (json_object_object_get_ex(views, port, &view))
		return view;
	view = must(json_object_new_object());
	json_object_object_add(views, port, view);
	json_object_object_add(view, "acls", must(json_object_new_object()));
	directory = lio_port_directory(port);
	if (directory)
		read_port(view, port, directory);
	return view;
}

json_object *node_acls_at(const char *port)
{
	return json_object_object_get(view_of(port), "acls");
}

const char *node_acl_of(const char *port, const struct lg_id *id)
{
	json_object *acls = node_acls_at(port);
	char key[LG_ID_TEXT_SIZE];

	if (!json_object_object_length(acls))
		return NULL;
	return json_object_get_string(json_object_object_get(acls, node_acl_key(key, *id)));
}

/* A node ACL says 0 or 1, or -1 to do as its port does. "NULL" unsets a word. */
bool node_acl_chap(const char *directory, struct chap *chap)
{
	static const char *const files[] = { "userid", "password", "userid_mutual",
					     "password_mutual" };

	*chap = (struct chap){};
	if (reads(directory, "attrib/authentication", "0") ||
	    (!reads(directory, "attrib/authentication", "1") &&
	     !reads(directory, "../../attrib/authentication", "1")))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		AUTO_FREE char *path = format("%s/auth/%s", directory, files[i]);
		AUTO_WIPE struct bytes text = {};

		/* LIO adds a newline. Any other is part of the word. */
		if (!file_read(path, sizeof(*chap), &text) && text.size &&
		    strncmp(text.data, "NULL", strlen("NULL")) != 0)
			snprintf(chap_word(chap, i), LG_MAX_CHAP_WORD + 1, "%.*s",
				 (int)text.size - 1, text.data);
	}
	if (!*chap->target_user || !*chap->target_secret) {
		memset(chap->target_user, 0, sizeof(chap->target_user));
		memset(chap->target_secret, 0, sizeof(chap->target_secret));
	}
	if (!*chap->user || !*chap->secret)
		chap_wipe(chap);
	return true;
}

bool lio_lets_in(const char *port, const struct lg_id *id)
{
	return node_acl_of(port, id) || !field_is(view_of(port), "others", "no-node-acl");
}

/* For each backstore that the node ACL maps, whether it is writable. */
static json_object *mapped_by(const char *directory)
{
	static json_object *all;
	AUTO_GLOB glob_t luns = {};
	json_object *mapped;

	all = all ?: must(json_object_new_object());
	if (json_object_object_get_ex(all, directory, &mapped))
		return mapped;
	mapped = must(json_object_new_object());
	json_object_object_add(all, directory, mapped);
	luns = lio_list(directory, "lun_*");
	for_each_path(path, luns) {
		AUTO_FREE char *disk = lio_backstore(path);

		if (disk)
			row_set_flag(mapped, disk,
				     field_is(mapped, disk, "true") ||
					     !reads(path, "write_protect", "1"));
	}
	return mapped;
}

const char *lio_limit(const char *port, const struct lg_id *id, json_object *disk)
{
	const char *acl = node_acl_of(port, id);
	AUTO_FREE char *path = NULL;

	if (!acl)
		return json_object_get_string(json_object_object_get(view_of(port), "others"));
	path = unit_path(disk);
	if (!set_has(mapped_by(acl), path))
		return "not-mapped";
	return field_is(mapped_by(acl), path, "true") ? NULL : "write-protected";
}
