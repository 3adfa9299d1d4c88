# SPDX-License-Identifier: GPL-2.0
# The libFuzzer targets, from the product's own source. e2e/robustness/test_fuzz.py builds and runs them.

TOP := $(abspath ../../..)
O ?= $(TOP)/build/fuzz
MODULE := drivers/target/lunguard
include $(TOP)/$(MODULE)/objects.mk

TARGETS := $(patsubst fuzz_%.c,%,$(wildcard fuzz_*.c))
HERE := tools/testing/fuzz
# The list macros step through pointers that are never used as what they seem.
FLAGS := -std=gnu2x -O1 -g -D_GNU_SOURCE -DVERSION='""' -fsanitize=address,undefined \
	-fno-sanitize=alignment,object-size -fno-sanitize-recover=all -Wall -Werror \
	-Wno-pointer-sign -Wno-gnu-variable-sized-type-not-at-end -Wno-missing-braces \
	-Wno-address-of-packed-member \
	-I$(TOP)/tools -I$(TOP)/tools/include -I$(TOP)/include
AS_KERNEL := -include kernel.h -I$(TOP)/$(MODULE) -I$(TOP)/kunit -I$(O)/include

CORE := $(addprefix $(O)/kernel/,$(addprefix $(MODULE)/,$(filter-out crypto/modp.o,$(lunguard-core))) \
	kunit/bench.o $(addprefix $(HERE)/,containers.o kernel.o world.o))
TOOLS := $(addprefix $(O)/user/tools/,$(addprefix lib/,document.o file.o json_text.o report.o \
	reporter.o rows.o secret.o state_file.o text.o scsi/credential.o scsi/device.o scsi/path_report.o \
	scsi/receive.o scsi/security.o scsi/unit_report.o) \
	$(addprefix lib/model/,chap.o listings.o matches.o units.o) \
	$(addprefix lib/policy/,logins.o logins_file.o names_file.o policy.o policy_file.o) \
	$(addprefix lib/names/,names.o rights.o sharing.o) \
	$(addprefix lunguard-manager/,config/rules.o store/record.o))
USER_TARGETS := document report request

all: $(TARGETS:%=$(O)/%)

EMPTY := $(addprefix crypto/,algapi hash sha2) kunit/test scsi/scsi_common $(addprefix linux/,bits \
	bsearch dma-direction kstrtox ktime list log2 math64 module mutex printk random \
	ratelimit rbtree rculist rcupdate refcount scatterlist sched seqlock siphash sizes slab sort \
	spinlock stdarg wait workqueue xarray)

$(O)/include/scsi/scsi_proto.h: Makefile
	mkdir -p $(addprefix $(O)/include/,crypto kunit linux scsi)
	touch $(EMPTY:%=$(O)/include/%.h)
	cd "$$(../rig/kernel.sh source)/include/scsi" && cp scsi_sense.h scsi_proto.h $(@D)

$(O)/kernel/%.o: $(TOP)/%.c $(O)/include/scsi/scsi_proto.h
	@mkdir -p $(@D)
	clang $(FLAGS) $(AS_KERNEL) -fsanitize=fuzzer-no-link -MMD -MP -c -o $@ $<

$(O)/user/%.o: $(TOP)/%.c Makefile
	@mkdir -p $(@D)
	clang $(FLAGS) -fsanitize=fuzzer-no-link -MMD -MP -c -o $@ $<

$(O)/product.a: $(CORE) $(TOOLS)
	rm -f $@ && $(AR) qcs $@ $^

.SECONDEXPANSION:
$(TARGETS:%=$(O)/%): $(O)/%: $(O)/$$(if $$(filter $$*,$(USER_TARGETS)),user,kernel)/$(HERE)/fuzz_%.o \
		$(O)/product.a
	clang $(FLAGS) -fsanitize=fuzzer -o $@ $^ -ljson-c -lssl -lcrypto -lsgutils2

USER_SOURCES := $(USER_TARGETS:%=fuzz_%.c)
tidy: $(O)/include/scsi/scsi_proto.h
	clang-tidy --quiet $(USER_SOURCES) -- $(FLAGS)
	clang-tidy --quiet $(filter-out $(USER_SOURCES),$(wildcard *.c)) -- $(FLAGS) $(AS_KERNEL)

-include $(shell find $(O) -name '*.d' 2>/dev/null)
.PHONY: all tidy
