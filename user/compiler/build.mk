# SPDX-License-Identifier: GPL-2.0-only OR MIT

COMPILER_FOLDERS := $(addprefix user/compiler,/. /lex /parse /check /emit)
COMPILER_OBJECTS := $(subst /./,/,$(call objects,$(COMPILER_FOLDERS)))

$(O)/lib/libcompiler.a: $(COMPILER_OBJECTS)

# Nodes are made from their first few members, and the rest is zero.
$(COMPILER_OBJECTS): HF_CFLAGS += -Wno-missing-field-initializers

$(O)/obj/user/compiler/library.o: include/holdfast/code.h \
	$(wildcard user/compiler/support/*.h user/compiler/library/*.st)
