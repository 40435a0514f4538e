# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Boot one guest and judge its run. These functions read the options of
# tools/vm/run, and keep their files in the directory $run.

# Exit statuses that are not the command's, as in timeout(1).
TIMED_OUT=124
GUEST_FAILED=125

# What the kernel says when it has found a bug.
KERNEL_COMPLAINT='WARNING:|BUG:|kernel BUG|Oops|UBSAN:|Kernel panic|general protection'
KERNEL_COMPLAINT+='|INFO: (task|trying|rcu)|unregister_netdevice: waiting'

# On the default machine, a KASAN kernel takes half a minute to route each interrupt.
BARE_MACHINE=(qemu-system-x86_64 -nodefaults -no-user-config -display none -no-reboot -nic none
	      -machine "q35,sata=off,smbus=off" -serial stdio)

# Set $machine to the command that boots User Mode Linux.
describe_uml()
{
	machine=("$CACHE/kernel-$kernel/vmlinux" mem="${memory}M" initrd="$run/initramfs.cpio"
		 uml_dir="$run" umid=uml con=null "con0=null,fd:1" "${kernel_arguments[@]}")
}

# export_directory TAG PATH [OPTION]
export_directory()
{
	machine+=(-fsdev "local,id=$1,path=${2//,/,,},security_model=none,multidevs=remap${3:+,$3}"
		  -device "virtio-9p-pci,fsdev=$1,mount_tag=$1")
}

# Set $machine to the command that boots QEMU.
describe_qemu()
{
	local arguments=(console=ttyS0 mitigations=off no_timer_check tsc=reliable cryptomgr.notests
			 softlockup_panic=1 init_on_alloc=0)

	need_packages qemu-system-x86
	[[ $icount || $accel != auto ]] || accel=$(working_accelerator)
	machine=("${BARE_MACHINE[@]}" -smp "$cpus" -m "$memory"
		 -kernel "$CACHE/kernel-$kernel/vmlinux" -initrd "$run/initramfs.cpio")
	if [[ $icount ]]; then
		machine+=(-accel tcg -icount "shift=$icount,sleep=off")
		# While the guest waits for a file, its clock leaps from timer to
		# timer. A steady tick keeps the leaps short.
		arguments+=(nohz=off sysctl.kernel.hung_task_timeout_secs=0)
	elif [[ $accel == kvm ]]; then
		machine+=(-accel kvm -cpu host)
	else
		machine+=(-accel tcg)
	fi
	export_directory root / readonly=on
	export_directory results "$run/results"
	[[ -z $out ]] || export_directory out "$out"
	machine+=(-append "${arguments[*]} ${kernel_arguments[*]}")
}

# Run the guest to its end and relay its output. Sets $machine_status.
boot()
{
	local machine kernel_arguments=(quiet panic=-1 oops=panic dummy.numdummies=0 ifb.numifbs=0
					"${append[@]}")
	local follow=(tail -c +1 -f -s 0.1)

	if [[ $kernel == uml* ]]; then describe_uml; else describe_qemu; fi
	mkdir "$run/results"
	touch "$run"/results/{stdout,stderr}

	ulimit -c 0
	timeout -k 5 "$timeout" "${machine[@]}" </dev/null &>"$run/console" &
	machine_pid=$!
	"${follow[@]}" --pid=$machine_pid "$run/results/stdout" &
	"${follow[@]}" --pid=$machine_pid "$run/results/stderr" >&2 &
	machine_status=0
	wait $machine_pid 2>/dev/null || machine_status=$?
	machine_pid=
	wait
}

# fail STATUS MESSAGE
fail()
{
	say "the kernel's log:"
	tr -d '\r' <"$run/console" | awk 'NR <= 400 { print; next } { last[NR % 100] = $0 }
		END {
			if (NR > 500) print "[...]"
			for (n = NR > 500 ? NR - 99 : 401; n <= NR; n++) print last[n % 100]
		}' >&2
	say "$2"
	exit "$1"
}

# Exit with the command's status, unless the guest has gone wrong.
judge()
{
	local complaint

	complaint=$(sed -n '/guest: running the command/,$p' "$run/console" | tr -d '\r' |
		    grep -aE "$KERNEL_COMPLAINT" | sed -n 1p) || :
	[[ -z $complaint ]] || fail $GUEST_FAILED "the kernel complained: $complaint"
	[[ ! -s $run/results/faults ]] || fail $GUEST_FAILED "$(<"$run/results/faults")"
	[[ ! -s $run/results/status ]] || exit "$(<"$run/results/status")"
	((machine_status != TIMED_OUT && machine_status != 128 + 9)) ||
		fail $TIMED_OUT "the guest did not finish within $timeout s"
	fail $GUEST_FAILED "the guest stopped before the command had finished"
}
