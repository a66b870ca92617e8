# SPDX-License-Identifier: GPL-2.0-only OR MIT
# make lint, or make lint PATHS='user/cli tools/board' for some files and folders only.
# LINTERS='format tidy' runs only those checks, and EXCEPT=tidy all the others.

PATHS ?= .
LINT := $(O)/lint
LINTERS := format includes tidy shell python types javascript checkpatch sparse dt

.PHONY: lint $(LINTERS:%=lint-%)
lint: | deps-build deps-lint
	$(foreach path,$(PATHS),$(if $(wildcard $(path)),,$(error there is no $(path) to lint)))
	+$(Q)$(SUBMAKE) --keep-going --output-sync=target \
		$(addprefix lint-,$(filter-out $(EXCEPT),$(LINTERS)))

# Only a make that lints pays for finding the files.
ifneq ($(filter lint-%,$(MAKECMDGOALS)),)

LINT_FILES := $(sort $(patsubst $(CURDIR)/%,%,$(shell find $(abspath $(PATHS)) \
	\( -name .git -o -name __pycache__ -o -path $(CURDIR)/build -o -path $(abspath $(O)) \) \
	-prune -o -type f -print)))

# $(call scripts,PATTERN): the files whose first line names such an interpreter
scripts = $(shell awk '/^.!.*$1/ { print FILENAME } { nextfile }' /dev/null $(LINT_FILES))

C_FILES := $(filter %.c %.h,$(LINT_FILES))
SHELL_FILES := $(sort $(filter %.sh,$(LINT_FILES)) $(call scripts,[ \/](ba|da)?sh( |$$)))
PYTHON_FILES := $(sort $(filter %.py,$(LINT_FILES)) $(call scripts,python))
MODULE_FOLDERS := kernel tools/board/chips tools/board/pc
KERNEL_FILES := $(filter $(MODULE_FOLDERS:=/%) include/uapi/%,$(C_FILES))
# kernel/core/ is freestanding, and clang-tidy sees it as the soft device does.
MODULE_SOURCES := $(filter-out kernel/core/%,$(filter $(MODULE_FOLDERS:=/%.c),$(C_FILES)))

# $(call check,NAME,COMMAND,FILES): nothing, if there are no files
check = $(if $3,@printf '  %-6s %s\n' LINT $1$(newline)$(Q)$2 $3,@:)
define newline


endef

lint-format: | deps-lint
	$(call check,clang-format,clang-format --dry-run --Werror,$(C_FILES))

# It reads the whole tree, whatever PATHS says.
lint-includes:
	$(call check,includes,$(PYTHON) tools/lint/includes,.)

lint-shell: | deps-lint
	$(call check,shellcheck,shellcheck --external-sources,$(SHELL_FILES))

lint-python: | deps-lint
	$(call check,flake8,$(PYTHON) -m flake8 --max-line-length=100 --jobs=1,$(PYTHON_FILES))

lint-types: | deps-lint
	$(call check,mypy,MYPYPATH=tools PYTHONPATH= $(PYTHON) -m mypy --strict --no-error-summary \
		--scripts-are-modules --cache-dir=$(LINT)/mypy,$(filter tools/%,$(PYTHON_FILES)))

# A node that is not Debian's needs to be told where Debian keeps eslint's modules.
lint-javascript: | deps-lint
	$(call check,eslint,NODE_PATH=/usr/share/nodejs eslint --format=unix,$(filter %.js,$(LINT_FILES)))

lint-dt: $(if $(filter dts/%,$(LINT_FILES)),$(O)/board/board.dtb $(OVERLAYS)) | deps-lint
	$(call check,dt-schema,DT_CPP='$(DT_CPP)' tools/lint/dt $(LINT)/dt,$^)

lint-tidy: $(patsubst %,$(LINT)/%.tidy,$(filter %.c,$(C_FILES)))
	@:

TIDY_FLAGS = $(HF_CPPFLAGS) $(KSELFTEST_CPPFLAGS) -std=gnu11

TIDY_KERNEL = $(shell echo $(CACHE)/linux-6.1-arm64/usr/src/*)
$(MODULE_SOURCES:%=$(LINT)/%.tidy): $(CACHE)/linux-6.1-arm64/complete
$(MODULE_SOURCES:%=$(LINT)/%.tidy): TIDY_FLAGS = --target=aarch64-linux-gnu -std=gnu11 -O2 \
	-nostdinc -D__KERNEL__ -DMODULE -DKBUILD_MODNAME='"holdfast"' -DKBUILD_BASENAME='"lint"' \
	-DKBUILD_MODFILE='"holdfast"' -DKASAN_SHADOW_SCALE_SHIFT=3 -Wno-pointer-sign \
	-Iinclude/uapi -Ikernel \
	$(foreach folder,arch/arm64/include arch/arm64/include/generated include \
		arch/arm64/include/uapi arch/arm64/include/generated/uapi include/uapi \
		include/generated/uapi,$(TIDY_KERNEL:%=-isystem %/$(folder))) \
	-include linux/kconfig.h -include linux/compiler_types.h

$(filter $(LINT)/selftests/kernel/%,$(C_FILES:%=$(LINT)/%.tidy)): $(LINUX_TOOLS)/complete

# clang-tidy drops -MD, but not its -Wp form. A quarter of the analyzer's usual search for each
# function keeps a whole run to minutes.
$(LINT)/%.tidy: % .clang-tidy $(wildcard */*/.clang-tidy) | deps-build deps-lint
	@printf '  %-6s %s\n' TIDY $<; mkdir -p $(@D)
	$(Q)clang-tidy --quiet $< -- $(TIDY_FLAGS) -fno-caret-diagnostics -Wp,-MMD,$@.raw -Wp,-MP \
		-Xclang -analyzer-config -Xclang max-nodes=56000
	$(Q)sed '1s|^[^:]*:|$@:|' $@.raw >$@.d && rm $@.raw && touch $@

-include $(wildcard $(C_FILES:%=$(LINT)/%.tidy.d))

lint-checkpatch: $(KERNEL_FILES:%=$(LINT)/%.checkpatch)
	@:

# Tests of the kernel's version belong in compat.h, and there alone.
$(LINT)/%.checkpatch: % $(LINUX_TOOLS)/complete | deps-lint
	@printf '  %-6s %s\n' CHECK $<; mkdir -p $(@D)
	$(Q)perl $(LINUX_TOOLS)/checkpatch.pl --no-tree --quiet --terse --no-summary --show-types \
		--file $< \
		$(if $(filter %/compat.h,$<),--ignore LINUX_VERSION_CODE --ignore CONSTANT_COMPARISON)
	$(Q)touch $@

SPARSE_KERNELS := $(if $(KERNEL_FILES),6.1-arm64 6.12-amd64)

.PHONY: $(SPARSE_KERNELS:%=sparse-%)
lint-sparse: $(SPARSE_KERNELS:%=sparse-%)
	@:

# In the folders of make modules, which then finds these two built.
$(SPARSE_KERNELS:%=sparse-%): sparse-%: $(CACHE)/linux-%/complete | deps-cross deps-lint
	$(call kbuild_target,$(O)/modules/$*,$*,C=2 CF=-Wsparse-error)

endif
