# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(call library,base): $(call objects_under,user/base)
