# SPDX-License-Identifier: GPL-2.0
#
# "make help" lists the targets. Kbuild alone describes the module.

.PHONY: all module tools clean help docs install uninstall deb tc-patched demo bench \
	figures test lint cross test-install test-matrix soak coverage mutants

all: module tools	## sch_pfq.ko, tc/q_pfq.so and pfq-sim; KDIR names the kernel

module:			## sch_pfq.ko alone
	kdir=$$(tools/dist/find-kdir "$(KDIR)") && $(MAKE) -C "$$kdir" M="$(CURDIR)" modules

tools:			## tc/q_pfq.so and pfq-sim alone
	$(MAKE) -C tc
	$(MAKE) -C tools/sim

clean:			## remove what was built in the checkout
	@tools/dist/clean

install:		## install into DESTDIR and PREFIX
	@tools/dist/install

uninstall:		## remove what "make install" has installed
	@tools/dist/install --remove

deb:			## Debian packages, in dist/
	@tools/dist/build-debs

tc-patched:		## Debian's tc with pfq built in
	@tools/dist/patched-tc

docs:			## the manual as HTML, in Documentation/_build/
	@tools/dist/build-docs Documentation/_build

demo:			## pfq beside htb, hfsc, qfq and drr, in a guest
	@tools/demo/run

bench:			## the cost of a packet, beside the same peers
	@tools/bench/run

figures:		## the papers' experiments, as plots
	@tools/sim/figures/run

test:			## everything in tools/test.d/
	@tools/test

lint:			## style and static checks
	@tools/lint

cross:			## build for arm64 and arm, and run KUnit as 32-bit code
	@tools/test tools/dist/tests/cross-*

test-install:		## install, use and remove pfq in a guest, both ways
	@tools/test tools/dist/tests/install-*

test-matrix:		## the selftests with the newest kernel and other versions of tc
	@tools/test tools/dist/tests/matrix-*

soak:			## long runs of the stress test and the fuzzers
	@tools/harden/soak

coverage:		## line coverage of the module
	@tools/harden/coverage

mutants:		## check that the tests catch deliberate faults
	@tools/harden/mutants

help:			## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-14s%s\n", $$1, $$2 }' Makefile
