# SPDX-License-Identifier: GPL-2.0-only OR MIT
# holdfast-trace. Its BPF object is the same for every little-endian target, and is embedded in it.

PROGRAMS += $(O)/bin/holdfast-trace

BPF_CC ?= clang
BPFTOOL ?= PATH="$$PATH:/usr/sbin" bpftool
# Version 3 has compare-and-swap. The include path is for <asm/types.h>.
BPF_FLAGS = --target=bpf -mcpu=v3 -std=gnu11 -Iinclude -Iinclude/uapi -Itools \
	-idirafter /usr/include/$(shell $(BPF_CC) -print-multiarch)
TRACE_SKELETON := $(O)/skeleton/probes.skel.h
TRACE_CPPFLAGS := -Itools -isystem $(dir $(TRACE_SKELETON))

$(O)/obj/tools/trace/bpf/probes.o: tools/trace/bpf/probes.c | deps-build
	$(call say,BPF)
	$(Q)$(BPF_CC) $(BPF_FLAGS) -O2 -g -Wall -Wextra -Wno-unused-parameter -Werror \
		-MMD -MP -c -o $@ $<

# Linking drops the DWARF and keeps the BTF. The analyzer does not know that libbpf frees a skeleton.
$(TRACE_SKELETON): $(O)/obj/tools/trace/bpf/probes.o
	$(call say,SKEL)
	$(Q)$(BPFTOOL) gen object $(@D)/probes.o $<
	$(Q)echo '// NOLINTBEGIN(clang-analyzer-unix.Malloc)' >$@
	$(Q)$(BPFTOOL) gen skeleton $(@D)/probes.o name hf_probes >>$@
	$(Q)echo '// NOLINTEND(clang-analyzer-unix.Malloc)' >>$@

$(O)/obj/tools/trace/%.o: HF_CPPFLAGS += $(TRACE_CPPFLAGS)
$(O)/lint/tools/trace/%.tidy: HF_CPPFLAGS += $(TRACE_CPPFLAGS)
$(O)/obj/tools/trace/session.o $(O)/lint/tools/trace/session.c.tidy: $(TRACE_SKELETON)
$(O)/lint/tools/trace/bpf/probes.c.tidy: TIDY_FLAGS = $(BPF_FLAGS)

$(O)/bin/holdfast-trace: private HF_LIBS += -lbpf
$(O)/bin/holdfast-trace: $(call objects,tools/trace) $(call library,base)
	$(link)
