# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(call library,services): $(call objects_under,user/services)

$(O)/obj/user/services/web/files.o: $(wildcard user/services/web/page/*)
