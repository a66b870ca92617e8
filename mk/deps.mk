# SPDX-License-Identifier: GPL-2.0-only OR MIT
# What comes from outside the checkout. A target that needs the packages of tools/deps/NAME.list
# has deps-NAME as an order-only prerequisite.

# Debian's own, which is the one that sees Debian's Python packages.
PYTHON ?= /usr/bin/python3
export PYTHONPATH := $(CURDIR)/tools$(if $(PYTHONPATH),:$(PYTHONPATH))

HOLDFAST_CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/holdfast
CACHE := $(abspath $(HOLDFAST_CACHE))
LINUX_TOOLS := $(CACHE)/linux-tools
# Named after its list, so that checkouts with different lists can share the cache.
ARM64_SYSROOT := $(CACHE)/sysroot-$(firstword $(shell grep '^[a-z]' tools/deps/sysroot.list | cksum))

DEPS := $(patsubst tools/deps/%.list,deps-%,$(filter-out %/sysroot.list,$(wildcard tools/deps/*.list)))

.PHONY: $(DEPS)
$(DEPS): deps-%:
	@tools/deps/install $*

$(CACHE)/%/complete: | deps-cross
	@tools/deps/fetch $(@D)

# A further make of this tree. It uses JOBS cores, unless the user has given -j. Huge pages spare
# the compilers and clang-tidy many page faults. The tests are run outside it, and get none.
JOBS ?= $(shell nproc)
SUBMAKE = GLIBC_TUNABLES=glibc.malloc.hugetlb=1 $(MAKE) --no-print-directory \
	$(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
