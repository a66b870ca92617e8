# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(O)/lib/libio.a: $(call objects,user/io $(patsubst %/,%,$(wildcard user/io/*/)))

$(O)/obj/user/io/web/files.o: $(wildcard user/io/web/page/*)
