// SPDX-License-Identifier: GPL-2.0
/* For 'lunguard doctor': what would bring a guarded port up open, or keep LIO from starting. */
#include <string.h>
#include <unistd.h>

#include "lib/file.h"
#include "lib/model/lio.h"
#include "lunguard/doctor/findings.h"

#define RESTORE_UNIT "lunguard-restore.service"

/* The file that systemd or modprobe would use, or NULL. One that is masked is empty. */
static char *read_setting(const char *kind, const char *name)
{
	static const char *const directories[] = { "/etc", "/run", "/usr/local/lib", "/usr/lib",
						   "/lib" };

	for (size_t i = 0; i < ARRAY_SIZE(directories); i++) {
		AUTO_FREE char *path = format("%s/%s/%s", directories[i], kind, name);

		if (!access(path, F_OK))
			return lio_read("", path + 1);
	}
	return NULL;
}

static void check_kernels(struct visit *visit)
{
	AUTO_GLOB glob_t kernels = lio_list("/lib/modules", "*/modules.dep");

	for_each_path(path, kernels) {
		AUTO_WIPE struct bytes modules = {};

		if (file_read(path, LG_MAX_TEXT, &modules) ||
		    !strstr(modules.data, "/target_core_mod.ko") ||
		    strstr(modules.data, "/lunguard.ko"))
			continue;
		*strrchr(path, '/') = '\0';
		find(visit, "problem",
		     "install that kernel's headers, and run 'dkms autoinstall -k VERSION' or 'make install KVER=VERSION'",
		     "the module is not built for %s, under which LIO would not start",
		     strrchr(path, '/') + 1);
	}
}

/* Return: whether any of @names, which end with NULL, is installed. */
static bool check_units(struct visit *visit, const char *const *names)
{
	bool found = false;

	for (; *names; names++) {
		AUTO_FREE char *path = format("%s.d/lunguard.conf", *names);
		AUTO_FREE char *unit = read_setting("systemd/system", *names);
		AUTO_FREE char *drop_in = read_setting("systemd/system", path);

		if (!unit || !*unit)
			continue;
		found = true;
		if (!drop_in || !strstr(drop_in, "\nRequires=" RESTORE_UNIT) ||
		    !strstr(drop_in, "\nAfter=" RESTORE_UNIT))
			find(visit, "problem",
			     "remove any lunguard.conf that overrides ours, or " REINSTALL,
			     "%s does not wait for lunguard, so ports open unguarded at boot",
			     *names);
	}
	return found;
}

/* Cinder names its targets so, wherever it runs. */
static bool has_cinder(void)
{
	json_object *row;

	for_each_row(row, lio_ports())
		if (lg_port_covers("iscsi/iqn.2010-10.org.openstack:*/*", field(row, "port")))
			return true;
	return !access("/usr/bin/cinder-rtstool", F_OK) ||
	       !access("/usr/local/bin/cinder-rtstool", F_OK);
}

enum status check_boot(struct visit *visit)
{
	static const char *const lio[] = { "rtslib-fb-targetctl.service", "target.service",
					   "targetcli.service", NULL };
	static const char *const cinder[] = { "cinder-volume.service",
					      "openstack-cinder-volume.service", NULL };
	AUTO_FREE char *restore = read_setting("systemd/system", RESTORE_UNIT);
	AUTO_FREE char *rule = read_setting("modprobe.d", "lunguard.conf");

	if (!restore || !*restore)
		find(visit, "problem", "unmask it, or " REINSTALL,
		     RESTORE_UNIT " is missing or masked");
	if (!rule || !strstr(rule, "\ninstall target_core_mod "))
		find(visit, "problem",
		     "remove any modprobe.d/lunguard.conf that overrides ours, or " REINSTALL,
		     "LIO can be loaded without lunguard, and its ports would then be open");
	if (!check_units(visit, lio))
		find(visit, "unknown", "have whatever restores LIO run 'lunguardd --restore' first",
		     "no systemd unit of LIO's was found");
	if (!check_units(visit, cinder) && has_cinder())
		find(visit, "unknown",
		     "give the unit that starts cinder-volume or its container Requires= and After=" RESTORE_UNIT,
		     "Cinder restores LIO by itself, and no unit of its own was found, so ports may open unguarded at boot");
	check_kernels(visit);
	return STATUS_OK;
}
