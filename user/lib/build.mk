# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(O)/lib/libholdfast.a: $(call objects,user/lib user/lib/soft kernel/core kernel/core/standby \
	kernel/core/store)
