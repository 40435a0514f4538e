# SPDX-License-Identifier: GPL-2.0
#
# The rules of all the programs. Set TOP, O and the PACKAGES of their libraries first.

CFLAGS ?= -O2 -g

# -iquote, since pfq_core/sched.h must not hide <sched.h>.
PROGRAM_FLAGS := -std=gnu11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -iquote . -iquote $(TOP) \
	-iquote $(TOP)/utils/lib -I$(TOP)/include/uapi -fno-strict-aliasing -MMD -MP -Wall -Wextra \
	-Wno-unused-parameter -Wno-missing-field-initializers
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lm

objects = $(patsubst $(TOP)/%.c,$(O)/build/%.o,$(wildcard $(addprefix $(TOP)/,$(1))))
CORE := $(call objects,$(patsubst %,pfq_core/%/*.c,engines tree queues mq lib))
SHARED := $(filter-out %/netlink.o,$(call objects,utils/lib/*.c))

.PHONY: packages
packages:
	@$(TOP)/tools/need-packages $(PACKAGES)

$(O)/build/%.o: $(TOP)/%.c Makefile $(TOP)/utils/programs.mk | packages
	@mkdir -p $(@D)
	$(CC) $(PROGRAM_FLAGS) $(CPPFLAGS) $(CFLAGS) -c -o $@ $<

-include $(wildcard $(O)/build/*/*.d $(O)/build/*/*/*.d)
