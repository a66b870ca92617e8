# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(call library,app): $(call objects_under,user/app)
