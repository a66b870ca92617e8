# SPDX-License-Identifier: GPL-2.0-only OR MIT

LIBRARY_OBJECTS := $(call objects,user/lib user/lib/soft kernel/core kernel/core/standby \
	kernel/core/store kernel/core/api)

$(O)/lib/libholdfast.a: $(LIBRARY_OBJECTS)

# For other people's programs. The number goes up only if one of them would stop working.
SHARED_LIBRARY := $(O)/lib/libholdfast.so.0

# The soft device's signal handler must not make a thread's variables be allocated.
$(O)/obj/pic/%.o: HF_CFLAGS += -fPIC -fno-semantic-interposition -ftls-model=initial-exec
$(O)/obj/pic/%.o: %.c | deps-build
	$(compile)

$(call library,base-pic): $(patsubst $(O)/obj/%,$(O)/obj/pic/%,$(call objects_under,user/base))

# It exports what the header declares.
$(O)/lib/libholdfast.map: include/holdfast/device.h
	$(call say,MAP)
	$(Q){ echo 'HOLDFAST_0 { global:'; sed -n 's/^[a-z].*[ *]\(hf_[a-z_0-9]*\)(.*/\1;/p' $<; \
		echo 'local: *; };'; } >$@

$(SHARED_LIBRARY): private HF_LDFLAGS += -shared -Wl,-z,defs,-soname,$(@F),--version-script,$<
$(SHARED_LIBRARY): $(O)/lib/libholdfast.map $(LIBRARY_OBJECTS:$(O)/obj/%=$(O)/obj/pic/%) \
		$(call library,base-pic)
	$(link)
