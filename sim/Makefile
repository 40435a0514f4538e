# SPDX-License-Identifier: GPL-2.0
#
# Builds pfq-sim from the module's own pfq_core/. O=DIR builds it elsewhere.

O ?= .
TOP := ..
CFLAGS ?= -O2 -g

# -iquote, since pfq_core/sched.h must not hide <sched.h>.
SIM_FLAGS := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -iquote . -iquote $(TOP) \
	-I$(TOP)/include/uapi -fno-strict-aliasing -MMD -MP -Wall -Wextra \
	-Wno-unused-parameter -Wno-missing-field-initializers
COMPILE = mkdir -p $(@D) && $(CC) $(SIM_FLAGS) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lm

SOURCES := $(filter-out main.c,$(wildcard *.c input/*.c reference/*.c)) \
	$(patsubst $(TOP)/%,%,$(wildcard $(patsubst %,$(TOP)/pfq_core/%/*.c,engines tree queues lib)))
OBJECTS := $(SOURCES:%.c=$(O)/build/%.o)

.PHONY: clean

$(O)/pfq-sim: $(O)/build/main.o $(OBJECTS)
	$(LINK)

$(O)/fuzz-readers: $(O)/build/tests/fuzz_readers.o $(OBJECTS)
	$(LINK)

$(O)/build/pfq_core/%.o: $(TOP)/pfq_core/%.c Makefile
	$(COMPILE)

$(O)/build/%.o: %.c Makefile
	$(COMPILE)

clean:
	rm -rf $(O)/build $(O)/pfq-sim $(O)/fuzz-readers

-include $(wildcard $(O)/build/*.d $(O)/build/*/*.d $(O)/build/*/*/*.d)
