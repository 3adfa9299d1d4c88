# SPDX-License-Identifier: GPL-2.0
#
# make [KVER=...]	the module and the tools
# make install		into DESTDIR; make uninstall takes it out again
# make demo		watch it work in a virtual machine; SHELL_AFTER=1 stays there
# make test		the tests; T='-k name' and KERNELS='6.1 debug' choose
# make test-long		whole-system scenarios
# make test-all		everything, on every kernel
# make packages		the .deb files, in build/packages; packages-arm64 cross-builds them
# make rpms		the .rpm files, in build/rpms
# make bench		the figures of Documentation/performance.rst
# make html		the manual, in build/html
# make lint

KVER ?= $(shell uname -r)
KDIR ?= /lib/modules/$(KVER)/build
O ?= build

MODULE := drivers/target/lunguard
TREE = $(O)/$(KVER)
# Relative wherever it can be, since make can't have a space in a target's name.
TOOLS = -C tools O='$(if $(filter /%,$(O)),,../)$(O)/tools'
TOOLS_DESTDIR = DESTDIR='$(if $(DESTDIR),$(if $(filter /%,$(firstword $(DESTDIR))),,../)$(DESTDIR))'
RIG := tools/testing/rig
PYTHON := /usr/bin/python3 -B

all: module tools

module:
	+@tools/kbuild.sh '$(KDIR)' '$(TREE)' $(MODULE) CONFIG_LUNGUARD

kunit-module:
	+@tools/kbuild.sh '$(KDIR)' '$(TREE)-kunit' kunit CONFIG_LUNGUARD_KUNIT_TEST

tools:
	+$(MAKE) $(TOOLS)

install: install-module install-tools

install-module: module
	install -D -m 644 '$(TREE)/$(MODULE)/lunguard.ko' \
		'$(DESTDIR)/lib/modules/$(KVER)/extra/lunguard.ko'
	$(if $(DESTDIR),,depmod '$(KVER)')

install-tools:
	+$(MAKE) $(TOOLS) $(TOOLS_DESTDIR) install

uninstall:
	+$(MAKE) $(TOOLS) $(TOOLS_DESTDIR) uninstall
	set -e; for module in '$(DESTDIR)'/lib/modules/*/extra/lunguard.ko; do \
		[ -e "$$module" ] || continue; rm "$$module"; \
		$(if $(DESTDIR),,depmod "$$(basename "$${module%/extra/*}")";) \
	done

# For DKMS.
install-source:
	set -e; source='$(DESTDIR)'/usr/src/lunguard-$$($(MAKE) -s --no-print-directory -C tools version); \
		mkdir -p "$$source"; cp -r drivers include "$$source"

packages:
	@$(RIG)/packages.sh packages
	@$(RIG)/debs.sh '$(O)/packages'

packages-arm64:
	@$(RIG)/packages.sh packages suite
	@$(RIG)/debs.sh '$(O)/packages-arm64' arm64

rpms:
	@$(RIG)/packages.sh rpm
	@$(RIG)/rpms.sh '$(O)/rpms'

demo:
	@$(RIG)/packages.sh demo
	@cd tools/testing && $(PYTHON) -m rig.demo $(if $(SHELL_AFTER),--shell)

test:
	@$(RIG)/packages.sh test $(filter arm64,$(KERNELS))
	@cd tools/testing && $(PYTHON) -m rig.suite $(KERNELS) -- $(or $(T),-m 'not long')

test-long:
	+@$(MAKE) --no-print-directory test T='-m long'

test-all:
	+@$(MAKE) --no-print-directory test KERNELS='6.1 6.12 newest debug' T=e2e
	+@$(MAKE) --no-print-directory test-enforcement KERNELS='arm64 old-lio'
	+@$(MAKE) --no-print-directory test-patches KERNELS='patched patched-debug'
	+@$(MAKE) --no-print-directory test-packages DKMS_IN_GUEST=1
	+@$(MAKE) --no-print-directory test-secure-boot
	+@$(MAKE) --no-print-directory test-fleet
	+@$(MAKE) --no-print-directory test-pair
	+@$(MAKE) --no-print-directory packages-arm64
	+@$(MAKE) --no-print-directory rpms
	+@$(MAKE) --no-print-directory test-debian-13

test-pair:
	@$(RIG)/packages.sh pair
	+@$(MAKE) --no-print-directory test T='e2e/cluster/test_pair.py --failovers=$(or $(FAILOVERS),20) -rP'

test-enforcement:
	+@$(MAKE) --no-print-directory test T='-m enforcement'

test-patches:
	+@$(MAKE) --no-print-directory test KERNELS='$(or $(KERNELS),patched)' \
		T='-m "enforcement or patched"'

test-debian-13:
	@$(RIG)/packages.sh suite
	@$(RIG)/in-suite.sh trixie make demo test

test-secure-boot: packages
	@$(RIG)/packages.sh secure-boot
	+@$(MAKE) --no-print-directory test \
		T='e2e/delivery/test_secure_boot.py --packages=$(abspath $(O))/packages'

test-power-cuts:
	+@$(MAKE) --no-print-directory test T='-k power_cuts --power-cuts=100 -rP'

test-packages: packages
	+@$(MAKE) --no-print-directory test \
		T='e2e/delivery/test_packages.py --packages=$(abspath $(O))/packages $(if $(DKMS_IN_GUEST),--dkms-in-guest)'

test-fleet: packages
	@$(RIG)/packages.sh fleet
	+@$(MAKE) --no-print-directory test T='e2e/delivery/test_fleet.py --packages=$(abspath $(O))/packages'

fuzz:
	+@$(MAKE) --no-print-directory test KERNELS=debug T='e2e/robustness/test_fuzz.py --fuzz-seconds=600 -rP'

STORM_OPTIONS = --storm-seconds=600 --changes=$(or $(CHANGES),10000) \
	--seed=$(or $(SEED),$(shell date +%s))
storm:
	+@$(MAKE) --no-print-directory test KERNELS=debug \
		T='e2e/robustness/test_abuse.py e2e/fencing/test_storm.py -rP $(STORM_OPTIONS)'

bench:
	@$(RIG)/packages.sh bench
	@cd tools/testing && $(PYTHON) -m rig.bench $(PARTS)

bench-restore:
	+@$(MAKE) --no-print-directory bench PARTS=scale

html:
	@$(RIG)/packages.sh html
	@$(PYTHON) -m sphinx -q -W -E Documentation '$(O)/html'

lint:
	@$(RIG)/packages.sh lint
	@tools/testing/lint.sh

clean:
	rm -rf '$(O)'

.PHONY: all module kunit-module tools install install-module install-tools install-source uninstall \
	packages packages-arm64 rpms demo test test-long test-all test-enforcement test-debian-13 \
	test-pair test-patches test-secure-boot test-power-cuts test-packages test-fleet fuzz storm bench \
	bench-restore html lint clean
