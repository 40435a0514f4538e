# SPDX-License-Identifier: GPL-2.0
#
# Builds the core with its suites or its fuzz target, in the current directory.
# run-native and fuzz call it with CORE, CC and CFLAGS.

VPATH := $(addprefix $(CORE)/,engines tree queues mq lib tests tests/native)
FLAGS := -std=gnu11 -g -Wall -Werror -fno-strict-aliasing -MMD -MP -I $(CORE)/tests/native

PARTS := engines/*.c tree/*.c queues/*.c mq/*.c lib/*.c
objects = $(notdir $(patsubst %.c,%.o,$(wildcard $(addprefix $(CORE)/,$(1)))))

suites: $(call objects,$(PARTS) tests/lib_*.c tests/*_test.c) kunit.o runner.o
	$(CC) $(CFLAGS) -o $@ $^

# The target makes allocations fail.
fuzzer: $(call objects,$(PARTS) tests/lib_*.c) kunit.o fuzz_tree.o
	$(CC) $(CFLAGS) -Wl,--wrap=calloc -o $@ $^

# Not -I, under which the core's sched.h would hide the C library's.
%.o: %.c
	$(CC) $(FLAGS) $(CFLAGS) -iquote $(CORE) -c -o $@ $<

-include $(wildcard *.d)
