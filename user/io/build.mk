# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(call library,io): $(call objects_under,user/io)
