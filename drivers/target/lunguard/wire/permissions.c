// SPDX-License-Identifier: GPL-2.0
/* A capability's permissions by name. */
#include <linux/kernel.h>
#include <linux/string.h>
#include <lunguard/cbcs.h>

/* From the highest bit down. */
static const char *const names[] = { "read", "write", "attr-read", "attr-write", "manage" };

u8 lg_permission_parse(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (!strcasecmp(name, names[i]))
			return LG_MAY_READ >> i;
	return 0;
}

const char *lg_permissions_format(char text[LG_PERMISSIONS_TEXT_SIZE], u8 permissions)
{
	int length = 0;

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		if (permissions & (LG_MAY_READ >> i))
			length += snprintf(text + length, LG_PERMISSIONS_TEXT_SIZE - length, "%s%s",
					   length ? "," : "", names[i]);
	return length ? text : "-";
}
