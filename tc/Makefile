# SPDX-License-Identifier: GPL-2.0
#
# The plugin that tc loads from $TC_LIB_DIR or from its own library directory.

CFLAGS ?= -O2 -g
PFQ_CFLAGS := -Wall -Wextra -Wno-unused-parameter -Wshadow -Wmissing-prototypes -fPIC \
	-Iinclude -I../include/uapi

.PHONY: all clean
all: q_pfq.so q_pfq_mq.so

# tc finds a plugin by the name of the qdisc.
q_pfq_mq.so: q_pfq.so
	ln -sf $< $@

q_pfq.so: q_pfq.c $(wildcard include/*.h) ../include/uapi/linux/pkt_sched_pfq.h Makefile
	$(CC) $(PFQ_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -shared -o $@ $<

clean:
	$(RM) q_pfq.so q_pfq_mq.so
