# SPDX-License-Identifier: GPL-2.0
#
# The plugin that tc loads from $TC_LIB_DIR or from its own library directory.

CFLAGS ?= -O2 -g
PFQ_CFLAGS := -Wall -Wextra -Wno-unused-parameter -Wshadow -Wmissing-prototypes -fPIC \
	-Iinclude -I../include/uapi

q_pfq.so: q_pfq.c $(wildcard include/*.h) ../include/uapi/linux/pkt_sched_pfq.h Makefile
	$(CC) $(PFQ_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -shared -o $@ $<

.PHONY: clean
clean:
	$(RM) q_pfq.so
