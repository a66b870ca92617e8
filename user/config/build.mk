# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(call library,config): $(call objects_under,user/config)
