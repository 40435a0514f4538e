# SPDX-License-Identifier: GPL-2.0
#
# "make help" lists the targets. Kbuild alone describes the module.

.PHONY: all module tools clean help docs install uninstall deb tc-patched demo bench \
	figures test lint cross test-install test-matrix soak coverage mutants

all: module tools	## sch_pfq.ko, tc/q_pfq.so and the programs; KDIR names the kernel

module:			## sch_pfq.ko alone
	kdir=$$(tools/dist/find-kdir "$(KDIR)") && $(MAKE) -C "$$kdir" M="$(CURDIR)" modules

tools:			## tc/q_pfq.so and the programs alone
	$(MAKE) -C tc
	$(MAKE) -C sim
	$(MAKE) -C utils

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

demo:			## pfq beside htb, hfsc, qfq, drr and cake, in a guest
	@tools/demo/run

bench:			## the cost of a packet, beside the same peers
	@tools/bench/run

figures:		## the papers' experiments, as plots
	@sim/figures/run

test:			## everything in tests/suites/
	@tests/run

lint:			## style and static checks
	@tools/lint

cross:			## build for arm64 and arm, and run KUnit as 32-bit code
	@tests/run tests/platforms/cross-*

test-install:		## install, use and remove pfq in a guest, both ways
	@tests/run tests/platforms/install-*

test-matrix:		## the selftests with the newest kernel and other versions of tc
	@tests/run tests/platforms/matrix-*

soak:			## long runs of the stress test and the fuzzers
	@tests/soak

coverage:		## line coverage of the module
	@tests/coverage

mutants:		## check that the tests catch deliberate faults
	@tests/mutants

help:			## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-14s%s\n", $$1, $$2 }' Makefile
