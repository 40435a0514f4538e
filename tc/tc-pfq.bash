# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Bash completion for pfq, around iproute2's own completion for tc.
#
# bash-completion loads one file for a command, and iproute2 owns
# /usr/share/bash-completion/completions/tc. So install this file as "tc.bash"
# in a completions directory that is searched earlier (under /usr/local/share
# or ~/.local/share), or under any name in /etc/bash_completion.d.

_tc_pfq_load_stock()
{
	local dir dirs

	declare -F _tc >/dev/null && return
	IFS=: read -ra dirs <<<"${XDG_DATA_DIRS:-/usr/local/share}:/usr/share"
	for dir in "${dirs[@]}"; do
		[[ -f $dir/bash-completion/completions/tc ]] || continue
		# shellcheck source=/dev/null
		. "$dir/bash-completion/completions/tc"
		complete -F _tc_pfq tc
		break
	done
	declare -F _tc >/dev/null
}

_tc_pfq_offer()
{
	local word

	for word; do
		[[ $word != "$cur"* ]] || COMPREPLY+=("$word")
	done
}

# Offer the number typed so far with each of these units.
_tc_pfq_units()
{
	[[ ! $cur =~ ^[0-9]+(\.[0-9]+)? ]] || _tc_pfq_offer "${@/#/${BASH_REMATCH[0]}}"
}

# Fails unless $prev takes a value.
_tc_pfq_value()
{
	case $prev in
	algorithm) _tc_pfq_offer wf2q+ wf2q+grouped wf2q+cell ffq bcfq frr timeshift ;;
	bandwidth | linkrate | rate | ceil | hostceil) _tc_pfq_units {,k,m,g,t}bit {,k,m,g}bps ;;
	memlimit | maxpkt | frame | cell | burst) _tc_pfq_units {,k,m,g}b ;;
	queue) _tc_pfq_offer fifo flows auto ;;
	perhost) _tc_pfq_offer src dst none ;;
	delay | rtt | slack) _tc_pfq_units {u,m,}s ;;
	prio) _tc_pfq_offer {0..7} ;;
	default | limit | overhead | mpu | base | weight | hosts | prefix4 | prefix6) ;;
	*) return 1 ;;
	esac
	case $object:$prev in
	qdisc:default | qdisc:cell | class:ceil | class:delay | class:burst) _tc_pfq_offer none ;;
	qdisc:maxpkt | qdisc:frame | qdisc:slack | class:limit | *:rtt | *:hosts) _tc_pfq_offer auto ;;
	*:hostceil) _tc_pfq_offer none ;;
	esac
}

# _tc_pfq_option WORD...: offer the options that may still follow these.
_tc_pfq_option()
{
	local groups group offered word

	# One word of a group rules out the rest; those after "/" are not offered by it.
	if [[ $object == class ]]; then
		groups=(rate weight ceil prio delay burst limit)
	else
		groups=(algorithm 'bandwidth linkrate unlimited' default limit memlimit maxpkt
			'overhead / raw' 'mpu / raw' 'atm ptm noatm / raw'
			'raw / overhead mpu atm ptm noatm' 'split-gso no-split-gso'
			'overbook no-overbook' 'regulate no-regulate' 'audit no-audit'
			'skbprio no-skbprio' slack frame base cell)
	fi
	# On many queues, pfq_mq refuses these.
	[[ $kind == pfq ]] || groups=("${groups[@]/#delay/}") groups=("${groups[@]/ linkrate unlimited/}")
	groups+=(queue rtt 'ecn no-ecn' perhost hostceil hosts prefix4 prefix6 'nat no-nat' defaults)
	for group in "${groups[@]}"; do
		for word; do
			[[ " $group " != *" $word "* ]] || continue 2
		done
		IFS=' ' read -ra offered <<<"${group%/*}"
		_tc_pfq_offer "${offered[@]}"
	done
	(($#)) || _tc_pfq_offer help
}

_tc_pfq()
{
	local cur prev words cword object kind i

	_init_completion -n : || return
	for ((i = 1; i < cword; i++)); do
		case ${words[i]} in
		dev | -n | -net | -netns) ((i++)) ;;
		qdisc | class) : "${object:=${words[i]}}" ;;
		pfq | pfq_mq)
			[[ ${object-} ]] || continue
			kind=${words[i]}
			_tc_pfq_value || _tc_pfq_option "${words[@]:i+1:cword-i-1}"
			return 0
			;;
		esac
	done

	_tc_pfq_load_stock || return 0
	# iproute2's completion offers the qdiscs in this list.
	local QDISC_KIND="${QDISC_KIND-} pfq pfq_mq "
	_tc "$@"
}

complete -F _tc_pfq tc
