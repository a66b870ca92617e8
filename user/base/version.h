/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The number of this release, which --version prints. */
#ifndef HF_BASE_VERSION_H
#define HF_BASE_VERSION_H

#define HF_VERSION "0.2.0"

#endif
