# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(O)/lib/libapp.a: $(call objects,user/app)
