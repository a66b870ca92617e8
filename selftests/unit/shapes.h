/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Entries for a sample's tables. Each type brings the comma that goes before it. */
#ifndef HF_UNIT_SHAPES_H
#define HF_UNIT_SHAPES_H

#include "sample.h"

#define FIELD(name, type, offset, flags) \
	"{'name':'" #name "','type':" #type ",'offset':" #offset flags "}"
#define STRUCT(size, fields) ",{'kind':'struct','size':" #size ",'fields':[" fields "]}"
#define ARRAY(size, element, dims) \
	",{'kind':'array','size':" #size ",'element':" #element ",'dims':[" dims "]}"
#define STRING(size, length) ",{'kind':'STRING','size':" #size ",'length':" #length "}"
#define ENUM(size, values)   ",{'kind':'enum','size':" #size ",'values':[" values "]}"

#endif
