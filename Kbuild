# SPDX-License-Identifier: GPL-2.0
# make -C KDIR M=$PWD [PFQ_KUNIT=y] [PFQ_GCOV=y]

pfq-engines := sched.o bands.o bcfq.o ffq.o frr.o timeshift.o wf2q.o wf2q_cell.o \
	       wf2q_grouped.o
pfq-tree := admit.o audit.o batch.o change.o delay.o delay_terms.o share.o tree.o
pfq-queues := fairq.o hosts.o pool.o queueing.o
pfq-mq := exchange.o guarantees.o hubs.o link.o loans.o placement.o shard.o shard_terms.o
pfq-core := $(addprefix pfq_core/, $(addprefix engines/, $(pfq-engines)) \
	      $(addprefix tree/, $(pfq-tree)) $(addprefix queues/, $(pfq-queues)) \
	      $(addprefix mq/, $(pfq-mq)) lib/mintree.o)
pfq-qdisc := sch_pfq_main.o $(addprefix qdisc/, ancestors.o child.o class.o dump.o fifo.o \
	       filter.o framing.o gso.o lengths.o memory.o parse.o queue.o settings.o table.o \
	       waits.o $(addprefix flows/, codel.o keys.o path.o setup.o) \
	       $(addprefix mq/, class.o commit.o handover.o homes.o memory.o path.o root.o \
		 settings.o stats.o))

obj-m := sch_pfq.o
sch_pfq-y := $(pfq-qdisc) $(pfq-core)

ccflags-y := -I$(src)/include/uapi -I$(obj)
GCOV_PROFILE := $(PFQ_GCOV)

# An object may not share its module's name.
$(obj)/sch_pfq_main.o: $(src)/sch_pfq.c FORCE
	$(call if_changed_rule,cc_o_c)

# Each probe that compiles defines its PFQ_HAVE_ macro for qdisc/compat.h. The last
# run, with no probe, lists the kernel's headers, so that a change in them probes again.
pfq-probes := GSO_HEADER GSO_IPV4_MAX_SIZE PKT_SEGS DROP_OVERLIMIT
quiet_cmd_probe = PROBE   $@
      cmd_probe = for probe in $(pfq-probes); do \
		    if $(CC) $(c_flags) -DPFQ_PROBE_$$probe -fsyntax-only $< 2>/dev/null; \
		    then echo "\#define PFQ_HAVE_$$probe"; fi; \
		  done > $@; $(CC) $(c_flags) -E -o /dev/null $<
$(obj)/pfq_probes.h: $(src)/qdisc/probe.c FORCE
	$(call if_changed_dep,probe)
$(addprefix $(obj)/, $(pfq-qdisc)): $(obj)/pfq_probes.h
targets += pfq_probes.h

ifeq ($(PFQ_KUNIT),y)
# Nor may it be in two modules, so the tests get their own build of the core.
pfq-tests := $(wildcard $(src)/pfq_core/tests/*_test.c $(src)/pfq_core/tests/lib_*.c)
obj-m += pfq_kunit.o
pfq_kunit-y := $(pfq-core:.o=_kunit.o) $(pfq-tests:$(src)/%.c=%.o)
$(addprefix $(obj)/, $(pfq-core:.o=_kunit.o)): $(obj)/%_kunit.o: $(src)/%.c FORCE
	$(call if_changed_rule,cc_o_c)
endif
