# SPDX-License-Identifier: GPL-2.0
#
# Give Debian's net/sched/ the rules for reports of drops that stable kernels had
# until mid-2025. Each line here must change the source, or the build is refused.

# A report of nothing is not passed on.
/^void qdisc_tree_reduce_backlog(/,/^}/ s/^\tdrops = /\tif (!n \&\& !len)\n\t\treturn;\n&/
# An empty qdisc that reports no packet draws a warning.
/^void qdisc_tree_reduce_backlog(/,/^}/ s/\(notify = !sch->q.qlen\);/\1 \&\& !WARN_ON_ONCE(!n);/

# drr goes by its child's length, and does not survive being told twice that a class is empty.
/^static int drr_enqueue(/,/^}/ s/^\terr = qdisc_enqueue(/\tbool first = !cl->qdisc->q.qlen;\n&/
/^static int drr_enqueue(/,/^}/ s/if (!cl_is_active(cl))/if (first)/
s/^static bool cl_is_active(/static inline bool cl_is_active(/
/^static void drr_qlen_notify(/,/^}/ s/list_del_init(/list_del(/

# htb warns if it is told so of a class that is not active.
/^static inline void htb_deactivate(/,/^}/ s/if (!cl->prio_activity)/if (WARN_ON(!cl->prio_activity))/
