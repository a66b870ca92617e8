// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tests the page set by comparing it with a plain array of flags. */
#include "core/pageset.h"
#include "journal_model.h"

static void it_walks_its_members_in_order(void **state __attribute__((unused)))
{
	static const u32 edges[] = { 0, 1, 63, 64, 127, 4095, 4096, 8191, 20000, HF_MAX_PAGES - 1 };
	static bool member[HF_MAX_PAGES];
	static struct hf_pageset set;
	u64 seed = 1;

	assert_int_equal(hf_pageset_first(&set), HF_NO_PAGE);
	for (int step = 0; step < 1500; step++) {
		u32 page = step < 1000 ? edges[random_next(&seed) % 10] :
					 random_next(&seed) % HF_MAX_PAGES;
		u32 next = HF_NO_PAGE;

		member[page] = random_next(&seed) & 1;
		if (member[page])
			hf_pageset_add(&set, page);
		else
			hf_pageset_remove(&set, page);
		assert_int_equal(hf_pageset_has(&set, page), member[page]);

		for (u32 i = HF_MAX_PAGES; i--;) {
			if (member[i] || i == page)
				assert_int_equal(hf_pageset_next(&set, i), next);
			if (member[i])
				next = i;
		}
		assert_int_equal(hf_pageset_first(&set), next);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(it_walks_its_members_in_order) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
