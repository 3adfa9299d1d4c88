# SPDX-License-Identifier: GPL-2.0
#
# make [KVER=...]	the module and the tools
# make install		into DESTDIR
# make demo		watch it work in a virtual machine; SHELL_AFTER=1 stays there
# make test		all tests; T='-k name' and KERNELS='6.1' choose some
# make lint

KVER ?= $(shell uname -r)
KDIR ?= /lib/modules/$(KVER)/build
O ?= build

MODULE := drivers/target/lunguard
# kbuild puts objects beside their sources, so each kernel gets a tree of links.
TREE = $(abspath $(O))/$(KVER)
RIG := tools/testing/rig
PYTHON := /usr/bin/python3 -B

all: module tools

# $(call kbuild,TREE,DIRECTORY,OPTION)
define kbuild
	@test -d '$(KDIR)' || { echo 'There are no headers in $(KDIR):' \
		'install linux-headers-$(KVER), or set KVER.' >&2; exit 1; }
	@mkdir -p '$(1)' && find '$(1)' -xtype l -delete
	@cp -rsn '$(CURDIR)/drivers' '$(CURDIR)/include' '$(CURDIR)/kunit' '$(1)'
	+$(MAKE) -C '$(KDIR)' O= M='$(1)/$(2)' $(3)=m modules
endef

module:
	$(call kbuild,$(TREE),$(MODULE),CONFIG_LUNGUARD)

kunit-module:
	$(call kbuild,$(TREE)-kunit,kunit,CONFIG_LUNGUARD_KUNIT_TEST)

tools:
	+$(MAKE) -C tools O='$(abspath $(O))/tools'

install: install-module install-tools

install-module: module
	install -D -m 644 '$(TREE)/$(MODULE)/lunguard.ko' \
		'$(DESTDIR)/lib/modules/$(KVER)/extra/lunguard.ko'
	$(if $(DESTDIR),,depmod '$(KVER)')

install-tools:
	+$(MAKE) -C tools O='$(abspath $(O))/tools' DESTDIR='$(if $(DESTDIR),$(abspath $(DESTDIR)))' install

demo:
	@$(RIG)/packages.sh demo
	@cd tools/testing && $(PYTHON) -m rig.demo $(if $(SHELL_AFTER),--shell)

test:
	@$(RIG)/packages.sh test
	@cd tools/testing && $(PYTHON) -m rig.suite $(KERNELS) -- $(T)

test-power-cuts:
	+@$(MAKE) --no-print-directory test KERNELS=6.1 T='-k power_cuts --power-cuts=100 -rP'

bench-restore:
	@$(RIG)/packages.sh demo
	@cd tools/testing && $(PYTHON) -m rig.bench_restore

lint:
	@$(RIG)/packages.sh lint
	@tools/testing/lint.sh

clean:
	rm -rf '$(O)'

.PHONY: all module kunit-module tools install install-module install-tools demo test \
	test-power-cuts bench-restore lint clean
