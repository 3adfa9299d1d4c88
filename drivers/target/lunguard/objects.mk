# SPDX-License-Identifier: GPL-2.0
# The objects that know nothing of LIO. The KUnit module and the fuzzers link them too.
lunguard-core := \
	$(addprefix lib/, buf.o refusal.o) \
	$(addprefix wire/, id.o log_record.o names.o network.o pattern.o permissions.o port.o \
		r7.o transport_id.o) \
	$(addprefix crypto/, mac.o modp.o) \
	$(addprefix exports/, claims.o export.o grouping.o inventory.o scan.o targets.o) \
	$(addprefix policy/, ace.o acl.o chap.o difference.o expiry.o format.o log.o \
		login_rules.o origin.o policy.o ports.o protection.o rights.o suspension.o tokens.o) \
	$(addprefix nexus/, context.o coordinator.o events.o initiator.o note.o refused.o \
		registry.o taken.o usage.o used.o verdicts.o written.o) \
	$(addprefix mapping/, connection.o enrollment.o map.o moved.o resolve.o) \
	$(addprefix check/, cache.o check.o credential.o fence.o grace.o login.o opcodes.o \
		readers.o wrapping.o) \
	$(addprefix change/, announce.o change.o commit.o drain.o effects.o expire.o \
		exposure.o narrowing.o prepare.o rescan.o restore.o transaction.o) \
	$(addprefix scsi/, access_in.o access_out.o identify.o \
		log_sense.o manage_acl.o path.o r7.o r7_acl.o r7_log.o rehearsal.o report_acl.o \
		security.o security_keys.o security_reports.o \
		security_units.o serve.o suspend.o task.o) \
	$(addprefix inspect/, amend.o copy.o inspect.o reserve.o) \
	$(addprefix listings/, cbcs.o hosts.o readiness.o units.o walk.o) \
	$(addprefix text/, annotation.o backstores.o disks.o dump.o edits.o expiries.o \
		grants.o logins.o protections.o statements.o stored.o words.o)
