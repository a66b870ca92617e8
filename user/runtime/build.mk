# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(call library,runtime): $(call objects_under,user/runtime)
