// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Loads a shared library with dlopen(), and looks up a list of its functions. */
#include <dlfcn.h>
#include <string.h>

#include "base/dynamic.h"

int hf_dynamic_load(const char *soname, const char *names, void *members, struct hf_error *error)
{
	void *library = dlopen(soname, RTLD_NOW | RTLD_LOCAL);

	if (!library)
		return hf_fail(error, -ELIBACC, "cannot load a library: %s", dlerror());
	for (char *member = members; *names; names += strlen(names) + 1) {
		void *function = dlsym(library, names);

		if (!function)
			return hf_fail(error, -ELIBBAD, "%s has no %s", soname, names);
		memcpy(member, &function, sizeof(function));
		member += sizeof(function);
	}
	return 0;
}
