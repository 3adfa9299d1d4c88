# SPDX-License-Identifier: GPL-2.0
# The objects that know nothing of LIO. The KUnit module links them too.
lunguard-core := \
	$(addprefix wire/, id.o log_record.o names.o permissions.o transport_id.o) \
	$(addprefix policy/, account.o acl.o buf.o change.o check.o claims.o commit.o \
		coordinator.o enrollment.o events.o exposure.o grace.o initiator.o inventory.o \
		log.o map.o moved.o narrowing.o opcodes.o outcome.o pass.o policy.o ports.o prepare.o \
		readers.o refusal.o registry.o tokens.o topology.o written.o) \
	$(addprefix cbcs/, credential.o dh.o mac.o protection.o wallet.o wrapping.o) \
	$(addprefix scsi/, access_in.o access_out.o amend.o copy.o identify.o log_sense.o \
		manage_acl.o path.o reserve.o security.o security_keys.o security_reports.o \
		serve.o) \
	$(addprefix text/, cbcs_listings.o grants.o listings.o protections.o statements.o \
		stored.o words.o)
