# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A device with many transmit queues, and pfq_mq on it.

# use_queues COUNT: like use_new_veth. A packet with mark N, up to 4, comes in on queue N - 1.
use_queues()
{
	local mark items=('qdisc add clsact')

	use_new_veth many0 "numtxqueues $1 numrxqueues $1"
	for mark in 1 2 3 4; do
		items+=("filter add egress handle $mark prio 1 fw action skbedit queue_mapping $((mark - 1))")
	done
	tc_batch "${items[@]}"
}

# pfq_mq OPTIONS [ITEM]...: like pfq. From here on, items are for pfq_mq.
pfq_mq()
{
	# shellcheck disable=SC2034
	KIND=pfq_mq
	pfq "$@"
}

# on_all_queues NAME KEYS: set the array SPREAD to the flows NAME1 to NAME4, one on each queue.
on_all_queues()
{
	local mark

	SPREAD=()
	for mark in 1 2 3 4; do
		SPREAD+=("$1$mark,$2,mark=$mark,port=$((5000 + mark))")
	done
}

# read_queues: after read_tc, make a subject of each queue that pfq_mq shows, as txqueue0.
read_queues()
{
	local rest=${REPORTS[1:]}

	QUEUES=0
	while [[ $rest =~ \ txqueue\ ([0-9]+)((\ [a-z_]+\ [0-9]+){5})(.*) ]]; do
		REPORTS["txqueue${BASH_REMATCH[1]}"]="${BASH_REMATCH[2]} "
		rest=${BASH_REMATCH[4]}
		QUEUES=$((QUEUES + 1))
	done
}
