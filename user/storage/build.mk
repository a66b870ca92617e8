# SPDX-License-Identifier: GPL-2.0-only OR MIT

$(call library,storage): $(call objects_under,user/storage)
