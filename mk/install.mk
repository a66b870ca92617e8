# SPDX-License-Identifier: GPL-2.0-only OR MIT
# make install, make uninstall, make deb and make test-packages. See docs/guide/installing.md.

VERSION := $(shell sed -n 's/.*HF_VERSION "\(.*\)"/\1/p' user/base/version.h)

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),,$(PREFIX))/etc
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
DOCDIR ?= $(PREFIX)/share/doc/holdfast
MODULE_SOURCE := $(PREFIX)/src/holdfast-$(VERSION)
SETTINGS := $(SYSCONFDIR)/holdfast/holdfast.ini

MAN_PAGES := $(patsubst dist/%.scd,$(O)/%,$(wildcard dist/man/*.scd))

# The first line is the licence, and scdoc wants the page's name there.
$(O)/man/%: dist/man/%.scd | deps-install
	$(call say,SCDOC)
	$(Q)sed 1d $< | scdoc >$@

.PHONY: installables install uninstall
installables: all $(SHARED_LIBRARY) $(MAN_PAGES)
	@:

NEEDS_install := installables

# $(call copy,FILES,FOLDER,MODE)
copy = $(Q)install -D -m $(or $3,644) -t "$(DESTDIR)$2" $1
# $(call fill,TEMPLATE,FILE): with each @NAME@ replaced by that variable
fill = sed $(foreach name,VERSION PREFIX BINDIR LIBDIR DOCDIR SETTINGS,-e 's|@$(name)@|$($(name))|g') \
	$1 | install -D -m 644 /dev/stdin "$(DESTDIR)$2"

install: installables
	$(if $(filter-out /%,$(PREFIX)),$(error PREFIX must be an absolute path with no spaces))
	@printf '  %-6s %s\n' INSTALL "$(DESTDIR)$(PREFIX)"
	$(call copy,$(PROGRAMS),$(BINDIR),755)
	$(Q)test -e "$(DESTDIR)$(SETTINGS)" || $(call fill,dist/holdfast.ini,$(SETTINGS))
	$(Q)$(call fill,dist/systemd/holdfast.service,$(UNITDIR)/holdfast.service)
	$(call copy,dist/systemd/device.conf,$(UNITDIR)/holdfast.service.d)
	$(call copy,dist/systemd/drop-ins/*.conf,$(PREFIX)/share/holdfast/drop-ins)
	$(Q)$(call fill,dist/sysusers.conf,$(PREFIX)/lib/sysusers.d/holdfast.conf)
	$(call copy,dist/60-holdfast.rules,$(UDEVDIR))
	$(Q)$(call fill,dist/completion.bash,$(PREFIX)/share/bash-completion/completions/holdfast)
	$(Q)set -e; for page in $(notdir $(MAN_PAGES)); do \
		$(call fill,$(O)/man/$$page,$(PREFIX)/share/man/man$${page##*.}/$$page); \
	done
	$(call copy,README.md CONTRIBUTING.md,$(DOCDIR))
	$(Q)find docs -type f | while read -r file; do \
		install -D -m 644 "$$file" "$(DESTDIR)$(DOCDIR)/$$file" || exit; \
	done
	$(call copy,examples/*.*,$(DOCDIR)/examples)
	$(call copy,$(SHARED_LIBRARY),$(LIBDIR))
	$(Q)ln -sf $(notdir $(SHARED_LIBRARY)) "$(DESTDIR)$(LIBDIR)/libholdfast.so"
	$(call copy,include/holdfast/device.h include/holdfast/beacon.h,$(PREFIX)/include/holdfast)
	$(call copy,include/uapi/linux/*.h,$(PREFIX)/include/linux)
	$(Q)$(call fill,dist/holdfast.pc,$(LIBDIR)/pkgconfig/holdfast.pc)
	$(Q)$(call fill,dist/dkms.conf,$(MODULE_SOURCE)/dkms.conf)
	$(Q)umask 022 && find kernel include/uapi -name '*.[ch]' -o -name Kbuild | \
		xargs cp --parents --no-preserve=mode -t "$(DESTDIR)$(MODULE_SOURCE)"

# Removes the files that an installation into an empty folder makes, but for the settings.
uninstall:
	$(Q)rm -rf $(O)/uninstall
	+$(Q)$(SUBMAKE) install DESTDIR=$(abspath $(O))/uninstall >/dev/null
	$(Q)find $(O)/uninstall ! -type d -printf '/%P\n' | grep -vxF $(SETTINGS) | \
		while read -r file; do rm -f "$(DESTDIR)$$file" || exit; done
	$(Q)find $(O)/uninstall -depth -type d -printf '/%P\n' | grep '^$(PREFIX)/.*holdfast' | \
		while read -r folder; do rmdir "$(DESTDIR)$$folder" 2>/dev/null || :; done
	$(Q)rm -rf $(O)/uninstall

DEB_SOURCES := Makefile README.md CONTRIBUTING.md LICENSE LICENSES debian dist docs examples \
	include kernel mk tools user

.PHONY: deb deb-amd64 deb-arm64 test-packages
deb: deb-amd64 deb-arm64
	@:

# dpkg-buildpackage writes in the tree and beside it, so it gets a copy. Only the objects are kept.
deb-amd64 deb-arm64: deb-%: | deps-build deps-install deps-deb
	@printf '  %-6s %s\n' DEB $*
	$(Q)rm -rf $(O)/deb/$*/holdfast $(O)/deb/$*/*.*
	$(Q)mkdir -p $(O)/deb/$*/holdfast && cp -a $(DEB_SOURCES) $(O)/deb/$*/holdfast
	$(Q)cd $(O)/deb/$*/holdfast && env -u MAKEFLAGS -u MAKELEVEL DH_QUIET=1 OBJECTS=../objects \
		$(DEB_ENVIRONMENT) dpkg-buildpackage --no-sign --jobs=$(JOBS) --host-arch=$* $(DEB_FLAGS)
	$(Q)cp $(O)/deb/$*/*.deb $(O)/deb

deb-amd64: DEB_FLAGS := --build=binary
deb-arm64: DEB_FLAGS := --build=any
deb-arm64: $(ARM64_SYSROOT)/complete | deps-cross
ifneq ($(shell uname -m),aarch64)
deb-arm64: DEB_FLAGS += --no-check-builddeps
deb-arm64: DEB_ENVIRONMENT := SYSROOT=$(ARM64_SYSROOT)
endif

test-packages: | deps-test deps-packages
	+$(Q)$(SUBMAKE) deb
	$(Q)HOLDFAST_CACHE=$(CACHE) $(PYTHON) -m pytest -v selftests/install/packages.py $(PYTEST_ARGS)
