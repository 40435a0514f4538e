# SPDX-License-Identifier: GPL-2.0
#
# Builds pfq-sim from the module's own pfq_core/. O=DIR builds it elsewhere.

O ?= .
TOP := ..
PACKAGES := libpcap0.8-dev zlib1g-dev

.PHONY: all clean
all: $(O)/pfq-sim

include $(TOP)/utils/programs.mk

OBJECTS := $(filter-out %/main.o,$(call objects,sim/*.c sim/input/*.c sim/reference/*.c)) \
	$(SHARED) $(CORE)

$(O)/pfq-sim: $(call objects,sim/main.c) $(OBJECTS)
	$(LINK) -lpcap -lz

$(O)/fuzz-readers: $(call objects,sim/tests/fuzz_readers.c) $(OBJECTS)
	$(LINK) -lpcap -lz

clean:
	rm -rf $(O)/build $(O)/pfq-sim $(O)/fuzz-readers
