// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Persistent RAM as a medium, for the journal and, if the RAM is large, for the store. It is mapped
 * write-combining: a cached write could stay in the CPU indefinitely, and an uncached one would
 * wait for the bus word by word.
 */
#include <linux/device.h>
#include <linux/io.h>
#include <linux/mm.h>

#include "device.h"

static void hf_pram_read(struct hf_medium *medium, u32 at, u64 *to, u32 count)
{
	const u64 *from = medium->mapped + at;

	while (count--)
		*to++ = READ_ONCE(*from++);
}

/* Unlike memcpy(), this writes only aligned words, as some SRAM interfaces require. */
static void hf_pram_write(struct hf_medium *medium, u32 at, const u64 *from, u32 count)
{
	u64 *to = medium->mapped + at;

	for (; count >= 4; count -= 4, to += 4, from += 4) {
		u64 a = from[0], b = from[1], c = from[2], d = from[3];

		WRITE_ONCE(to[0], a);
		WRITE_ONCE(to[1], b);
		WRITE_ONCE(to[2], c);
		WRITE_ONCE(to[3], d);
	}
	while (count--)
		WRITE_ONCE(*to++, *from++);
}

static int hf_pram_fence(struct hf_medium *medium, u32 last)
{
	/* Drains the CPU's write buffers. smp_wmb() only orders what other CPUs see. */
	wmb();
	/* A bus may still hold posted writes, and a read cannot overtake them. */
	READ_ONCE(medium->mapped[last]);
	/* No later write may start before that read has come back. */
	mb();
	return 0;
}

static void hf_pram_part(struct hf_medium *medium, u64 *base, u32 words)
{
	*medium = (struct hf_medium){
		.words = words,
		.mapped = base,
		.read = hf_pram_read,
		.write = hf_pram_write,
		.fence = hf_pram_fence,
	};
}

int hf_pram_map(struct hf_pram *pram, struct device *dev, const struct resource *where)
{
	resource_size_t start = where->start, size = resource_size(where);
	u32 store_words;

	if (size < HF_MEDIUM_MIN_SIZE || size > HF_MEDIUM_MAX_SIZE || !IS_ALIGNED(start, HF_WORD))
		return dev_err_probe(dev, -EINVAL,
				     "persistent RAM must be 4 KiB to 1 GiB, at a multiple of 8\n");
	if (region_intersects(start, size, IORESOURCE_SYSTEM_RAM, IORES_DESC_NONE) !=
	    REGION_DISJOINT)
		return dev_err_probe(dev, -EINVAL, "RAM at %pa is the kernel's: reserve it first\n",
				     &start);

	pram->region = request_mem_region(start, size, HF_DRIVER_NAME);
	if (!pram->region)
		return dev_err_probe(dev, -EBUSY, "persistent RAM at %pa is in use\n", &start);
	pram->base = memremap(start, size, MEMREMAP_WC);
	if (!pram->base) {
		release_mem_region(start, size);
		return dev_err_probe(dev, -ENOMEM, "cannot map persistent RAM at %pa\n", &start);
	}

	hf_pram_part(&pram->journal, pram->base, (u32)size / HF_WORD);
	store_words = hf_journal_spare_words(&pram->journal, HF_BLOCK_WORDS);
	pram->journal.words -= store_words;
	hf_pram_part(&pram->store, pram->base + pram->journal.words, store_words);
	return 0;
}

void hf_pram_unmap(struct hf_pram *pram)
{
	if (!pram->base)
		return;
	memunmap(pram->base);
	release_mem_region(pram->region->start, resource_size(pram->region));
}
