# SPDX-License-Identifier: GPL-2.0
# The programs. The top Makefile calls this one.

VERSION := 0.1
O ?= ../build/tools
PREFIX ?= /usr
SBINDIR ?= $(PREFIX)/sbin
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/lunguard
COMPLETIONDIR ?= $(PREFIX)/share/bash-completion/completions
UNITDIR ?= /lib/systemd/system
LIBEXECDIR ?= $(PREFIX)/libexec/lunguard
MODPROBEDIR ?= /usr/lib/modprobe.d
OCFDIR ?= /usr/lib/ocf/resource.d/lunguard
DATADIR ?= $(PREFIX)/share/lunguard
COLLECTIONDIR ?= $(PREFIX)/share/ansible/collections/ansible_collections/lunguard/target
# Empty where there is no dpkg.
DPKGDIR ?= $(wildcard /etc/dpkg/dpkg.cfg.d)

ifdef CROSS_COMPILE
CC := $(CROSS_COMPILE)gcc
AR := $(CROSS_COMPILE)ar
endif
CFLAGS ?= -O2 -g -D_FORTIFY_SOURCE=2 -fstack-protector-strong
LDFLAGS ?= -Wl,-z,relro,-z,now
FLAGS := -std=gnu2x -D_GNU_SOURCE -DVERSION='"$(VERSION)"' -DLIBEXECDIR='"$(LIBEXECDIR)"' \
	-DSBINDIR='"$(SBINDIR)"' -I. -Iinclude -I../include \
	-Wall -Wextra -Wmissing-prototypes -Wno-unused-parameter -Wno-missing-field-initializers

PROGRAMS := lunguard lunguardd lunguard-manager lunguard-agent
ALL_PROGRAMS := $(PROGRAMS) lunguard-reporter
LIBS := -Wl,--as-needed -ljson-c -liscsi -lsgutils2 -lssl -lcrypto -lsystemd -ludev -lz

WIRE := ../drivers/target/lunguard/wire
sources = $(wildcard $(1)/*.c $(1)/*/*.c)
objects = $(patsubst %.c,$(O)/obj/%.o,$(call sources,$(1)))
LIBRARY := $(call objects,lib) $(patsubst $(WIRE)/%.c,$(O)/obj/wire/%.o,$(wildcard $(WIRE)/*.c))

all: $(ALL_PROGRAMS:%=$(O)/%)

version:
	@echo $(VERSION)

define compile
	@mkdir -p $(@D)
	$(CC) $(FLAGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<
endef

$(O)/obj/wire/%.o: $(WIRE)/%.c Makefile
	$(compile)

$(O)/obj/%.o: %.c Makefile
	$(compile)

$(O)/liblunguard.a: $(LIBRARY)
	rm -f $@ && $(AR) rcs $@ $^

.SECONDEXPANSION:
$(ALL_PROGRAMS:%=$(O)/%): $(O)/%: $$(call objects,$$*) $(O)/liblunguard.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(O)/count $(O)/count_logins: $(O)/%: $(O)/obj/testing/bench/%.o $(O)/liblunguard.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

HELPER_UNITS := lunguardd.service lunguard-restore.service
WATCHER_UNITS := lunguard-reporter.service lunguard-metrics.service
UNITS := $(HELPER_UNITS) $(WATCHER_UNITS) lunguard-manager.service lunguard-agent.service
TRIGGERS := lunguard-reporter.socket lunguard-metrics.timer
# What restores LIO: its own unit on Debian, upstream and on SLES, and Cinder's under two names.
LIO_UNITS := rtslib-fb-targetctl.service target.service targetcli.service cinder-volume.service \
	openstack-cinder-volume.service

install-script = sed 's|@SBINDIR@|$(SBINDIR)|' $(1) >'$(DESTDIR)$(2)' && chmod 755 '$(DESTDIR)$(2)'

install: all
	install -D -t '$(DESTDIR)$(SBINDIR)' $(PROGRAMS:%=$(O)/%)
	install targetcli/lunguard_targetcli.py '$(DESTDIR)$(SBINDIR)/lunguard-targetcli'
	install -D -m 644 -t '$(DESTDIR)$(MANDIR)/man8' ../Documentation/man/*.8
	install -D -m 644 -t '$(DESTDIR)$(DOCDIR)' ../Documentation/*.rst
	install -D -m 644 completion/lunguard.bash '$(DESTDIR)$(COMPLETIONDIR)/lunguard'
	set -e; for program in $(filter-out lunguard,$(PROGRAMS)); do \
		ln -sf lunguard '$(DESTDIR)$(COMPLETIONDIR)'/$$program; \
	done
	install -D -m 644 -t '$(DESTDIR)$(DOCDIR)/examples' examples/*
	mkdir -p '$(DESTDIR)/etc/lunguard'
	install -D -m 644 modprobe/lunguard.conf '$(DESTDIR)$(MODPROBEDIR)/lunguard.conf'
	install -D dkms/check-kernels.sh '$(DESTDIR)$(LIBEXECDIR)/check-kernels'
	install cluster/check_cluster.py '$(DESTDIR)$(LIBEXECDIR)/check-cluster'
	install $(O)/lunguard-reporter '$(DESTDIR)$(LIBEXECDIR)'
	$(call install-script,monitoring/write-metrics.sh,$(LIBEXECDIR)/write-metrics)
	install -D -m 644 -t '$(DESTDIR)$(DATADIR)' monitoring/alerts.yml monitoring/dashboard.json
	set -e; for file in $$(cd ansible && find . -type f ! -name '*.pyc'); do \
		install -D -m 644 ansible/$$file '$(DESTDIR)$(COLLECTIONDIR)'/$$file; \
	done
	mkdir -p '$(DESTDIR)$(OCFDIR)'
	$(call install-script,cluster/coordinator.sh,$(OCFDIR)/coordinator)
	$(call install-script,cluster/manager.sh,$(OCFDIR)/manager)
	$(call install-script,cluster/fence_lunguard.py,$(SBINDIR)/fence_lunguard)
ifneq ($(DPKGDIR),)
	mkdir -p '$(DESTDIR)$(DPKGDIR)'
	sed 's|@LIBEXECDIR@|$(LIBEXECDIR)|g' dkms/dpkg.cfg >'$(DESTDIR)$(DPKGDIR)/lunguard'
endif
	set -e; for unit in $(UNITS); do \
		install -D -m 644 systemd/sandbox.conf '$(DESTDIR)$(UNITDIR)'/$$unit.d/sandbox.conf; \
		sed 's|@SBINDIR@|$(SBINDIR)|; s|@LIBEXECDIR@|$(LIBEXECDIR)|' systemd/$$unit \
			>'$(DESTDIR)$(UNITDIR)'/$$unit; \
	done
	install -m 644 $(TRIGGERS:%=systemd/%) '$(DESTDIR)$(UNITDIR)'
	set -e; for unit in $(WATCHER_UNITS); do \
		install -m 644 systemd/watcher.conf '$(DESTDIR)$(UNITDIR)'/$$unit.d; \
	done
	set -e; for unit in $(HELPER_UNITS); do \
		install -m 644 systemd/helper.conf '$(DESTDIR)$(UNITDIR)'/$$unit.d; \
	done
	set -e; for unit in $(LIO_UNITS); do \
		install -D -m 644 systemd/lio.conf '$(DESTDIR)$(UNITDIR)'/$$unit.d/lunguard.conf; \
	done

# LIO's units first: they would not start without the rest.
uninstall:
	rm -f $(LIO_UNITS:%='$(DESTDIR)$(UNITDIR)'/%.d/lunguard.conf)
	rm -f '$(DESTDIR)$(MODPROBEDIR)/lunguard.conf'
	rm -rf $(foreach unit,$(UNITS) $(UNITS:%=%.d) $(TRIGGERS),'$(DESTDIR)$(UNITDIR)'/$(unit))
	rm -f $(addprefix '$(DESTDIR)$(DOCDIR)'/,$(notdir $(wildcard ../Documentation/*.rst)) $(wildcard examples/*))
	rm -f '$(DESTDIR)$(LIBEXECDIR)/check-kernels' $(if $(DPKGDIR),'$(DESTDIR)$(DPKGDIR)/lunguard')
	rm -f '$(DESTDIR)$(LIBEXECDIR)/check-cluster' $(addprefix '$(DESTDIR)$(OCFDIR)'/,coordinator manager)
	rm -f $(addprefix '$(DESTDIR)$(LIBEXECDIR)'/,lunguard-reporter write-metrics)
	rm -rf '$(DESTDIR)$(DATADIR)' '$(DESTDIR)$(COLLECTIONDIR)'
	-rmdir --ignore-fail-on-non-empty '$(DESTDIR)/etc/lunguard'
	-rmdir '$(DESTDIR)$(OCFDIR)' '$(DESTDIR)$(DOCDIR)/examples' '$(DESTDIR)$(DOCDIR)' '$(DESTDIR)$(LIBEXECDIR)'
	rm -f $(foreach program,$(PROGRAMS) lunguard-targetcli fence_lunguard,'$(DESTDIR)$(SBINDIR)'/$(program) \
		'$(DESTDIR)$(COMPLETIONDIR)'/$(program) '$(DESTDIR)$(MANDIR)'/man8/$(program).8)

tidy:
	printf '%s\n' $(foreach d,lib testing/bench $(ALL_PROGRAMS),$(call sources,$(d))) | \
		xargs -P "$$(nproc)" -I{} clang-tidy --quiet {} -- $(FLAGS)

-include $(wildcard $(O)/obj/*/*.d $(O)/obj/*/*/*.d)

.PHONY: all version install uninstall tidy
