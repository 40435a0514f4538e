# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Whether QEMU can use KVM. That /dev/kvm opens proves nothing: in some nested
# virtual machines a guest under it never starts. So one is tried, once.

# A kernel under KVM needs a second or two to find that it has no root to mount.
KVM_PATIENCE=10

# try_kvm ENTRY: write "kvm" or "tcg" to ENTRY/accelerator.
try_kvm()
{
	timeout -k 2 $KVM_PATIENCE "${BARE_MACHINE[@]}" -accel kvm -cpu host -m 512 \
		-kernel "$CACHE/kernel-$kernel/vmlinux" \
		-append 'console=ttyS0 quiet panic=-1 cryptomgr.notests' </dev/null &>"$1/log" || :
	if grep -q 'Unable to mount root' "$1/log"; then
		echo kvm >"$1/accelerator"
	else
		say "KVM does not start a guest here, so guests are emulated; --accel kvm insists"
		echo tcg >"$1/accelerator"
	fi
}

# Print the accelerator for --accel auto. The answer holds until the host boots
# again, or QEMU or the access to /dev/kvm changes.
working_accelerator()
{
	local circumstances

	circumstances=$({
		cat /proc/sys/kernel/random/boot_id
		stat -L -c '%n %Y' "$(command -v "${BARE_MACHINE[0]}")"
		[[ ! -r /dev/kvm || ! -w /dev/kvm ]] || echo opens
	} | digest)
	cached kvm "$circumstances" try_kvm
	cat "$CACHE/kvm/accelerator"
}
