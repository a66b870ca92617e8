# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(O)/lib/libpair.a: $(call objects,user/pair)
