# SPDX-License-Identifier: GPL-2.0
#
# Builds pfq-convert, pfq-top and pfq-apply. O=DIR builds them elsewhere.

O ?= .
TOP := ..
PACKAGES := libmnl-dev libncurses-dev
PROGRAMS := $(addprefix $(O)/,pfq-convert pfq-top pfq-apply)

.PHONY: all clean
all: $(PROGRAMS)

include $(TOP)/utils/programs.mk

NETLINK := $(call objects,utils/lib/netlink.c)
CONVERT := $(filter-out %/main.o,$(call objects,utils/convert/*.c)) $(NETLINK) $(SHARED) $(CORE)

$(O)/pfq-convert: $(call objects,utils/convert/main.c) $(CONVERT)
	$(LINK) -lmnl

$(O)/pfq-top: $(call objects,utils/top/*.c) $(NETLINK) $(SHARED)
	$(LINK) -lmnl -lncurses

$(O)/pfq-apply: $(call objects,utils/apply/*.c) $(NETLINK) $(SHARED)
	$(LINK) -lmnl

$(O)/fuzz-convert: $(call objects,utils/tests/fuzz_convert.c) $(CONVERT)
	$(LINK) -lmnl

clean:
	rm -rf $(O)/build $(PROGRAMS) $(O)/fuzz-convert
