# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(call library,pair): $(call objects_under,user/pair)
