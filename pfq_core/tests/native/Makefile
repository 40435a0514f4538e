# SPDX-License-Identifier: GPL-2.0
#
# Builds the core with its suites, its fuzz target or threads, in the current directory.
# run-native, fuzz and run-threads call it with CORE, CC and CFLAGS.

VPATH := $(addprefix $(CORE)/,engines tree queues mq lib tests tests/native)
FLAGS := -std=gnu11 -g -Wall -Werror -fno-strict-aliasing -MMD -MP -I $(CORE)/tests/native

PARTS := engines/*.c tree/*.c queues/*.c mq/*.c lib/*.c
objects = $(notdir $(patsubst %.c,%.o,$(wildcard $(addprefix $(CORE)/,$(1)))))

suites: $(call objects,$(PARTS) tests/lib_*.c tests/*_test.c) kunit.o runner.o
	$(CC) $(CFLAGS) -o $@ $^

# The target makes allocations fail.
fuzzer: $(call objects,$(PARTS) tests/lib_*.c) kunit.o fuzz_tree.o fuzz_card.o
	$(CC) $(CFLAGS) -Wl,--wrap=calloc -o $@ $^

races scaling: %: $(call objects,$(PARTS)) crew.o %.o
	$(CC) $(CFLAGS) -pthread -o $@ $^

# Not -I, under which the core's sched.h would hide the C library's.
%.o: %.c
	$(CC) $(FLAGS) $(CFLAGS) -iquote $(CORE) -c -o $@ $<

-include $(wildcard *.d)
