// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The owner's mmap() of a task's view, and the tracking of writes to it. A view's pages are mapped
 * read-only, and pfn_mkwrite() is called at the first write to each. Taking a page out of the page
 * tables protects it again.
 *
 * The page-table entry turns writable only after pfn_mkwrite() has returned, so a commit could miss
 * a write by another thread that is faulting just then. The ABI therefore requires that the thread
 * that commits is the one that writes. An owner that breaks this rule can only lose its own writes.
 *
 * Pages are mapped and revoked under the memory lock, so none is freed while it is mapped.
 */
#include <linux/fs.h>
#include <linux/mm.h>

#include "compat.h"
#include "device.h"
#include "core/trace.h"

#define HF_VIEW_PAGES (1UL << (HF_VIEW_SHIFT - PAGE_SHIFT))

/* Returns the page behind a fault, or NULL if it is not the task's or a load has replaced it. */
static u64 *hf_backing(struct hf_device *hf, const struct vm_fault *vmf)
{
	unsigned long task = vmf->pgoff / HF_VIEW_PAGES, page = vmf->pgoff % HF_VIEW_PAGES;
	const struct hf_memory *memory = hf->core.memory;

	lockdep_assert_held(&hf->memory_lock);
	if (!memory || memory->generation != (unsigned long)vmf->vma->vm_private_data ||
	    task >= memory->task_count || page >= memory->page_count)
		return NULL;
	return memory->views[task]->pages[page].work;
}

static vm_fault_t hf_fault(struct vm_fault *vmf)
{
	struct hf_device *hf = vmf->vma->vm_file->private_data;
	vm_fault_t ret = VM_FAULT_SIGBUS;
	u64 *backing;

	hf_host_lock_memory(&hf->core);
	backing = hf_backing(hf, vmf);
	if (backing)
		ret = vmf_insert_pfn(vmf->vma, vmf->address, page_to_pfn(virt_to_page(backing)));
	hf_host_unlock_memory(&hf->core);
	return ret;
}

static vm_fault_t hf_pfn_mkwrite(struct vm_fault *vmf)
{
	u32 task = vmf->pgoff / HF_VIEW_PAGES, page = vmf->pgoff % HF_VIEW_PAGES;
	struct hf_device *hf = vmf->vma->vm_file->private_data;
	bool assigned;

	trace_holdfast_write_fault(task, page);
	hf_host_lock_memory(&hf->core);
	assigned = hf_backing(hf, vmf);
	if (assigned)
		hf_memory_touch(hf->core.memory, task, page);
	hf_host_unlock_memory(&hf->core);
	return assigned ? 0 : VM_FAULT_SIGBUS;
}

static const struct vm_operations_struct hf_vm_ops = {
	.fault = hf_fault,
	.pfn_mkwrite = hf_pfn_mkwrite,
};

int hf_mapping_create(struct hf_device *hf, struct vm_area_struct *vma)
{
	unsigned long task = vma->vm_pgoff / HF_VIEW_PAGES, page = vma->vm_pgoff % HF_VIEW_PAGES;
	const struct hf_memory *memory;
	int err = 0;

	/* A private mapping of page frames cannot be copied on write. */
	if (!(vma->vm_flags & VM_SHARED) || vma->vm_flags & VM_EXEC)
		return -EINVAL;

	hf_host_lock_memory(&hf->core);
	memory = hf->core.memory;
	if (!memory)
		err = -ENODATA;
	else if (task >= memory->task_count || page + vma_pages(vma) > memory->page_count)
		err = -EINVAL;
	else
		vma->vm_private_data = (void *)(unsigned long)memory->generation;
	hf_host_unlock_memory(&hf->core);
	if (err)
		return err;

	/* VM_IO also keeps madvise() from undoing VM_DONTCOPY. */
	vm_flags_set(vma, VM_PFNMAP | VM_IO | VM_DONTCOPY | VM_DONTEXPAND | VM_DONTDUMP);
	vm_flags_clear(vma, VM_MAYEXEC);
	vma->vm_ops = &hf_vm_ops;
	return 0;
}

void hf_host_protect(struct hf_core *core, u32 task, u32 page, u32 count)
{
	lockdep_assert_held(&hf_device_of(core)->memory_lock);
	unmap_mapping_range(hf_device_of(core)->owner.file->f_mapping,
			    HF_VIEW_OFFSET(task) + ((loff_t)page << PAGE_SHIFT),
			    (loff_t)count << PAGE_SHIFT, 1);
}

void hf_host_revoke(struct hf_core *core)
{
	lockdep_assert_held(&hf_device_of(core)->memory_lock);
	unmap_mapping_range(hf_device_of(core)->owner.file->f_mapping, 0, 0, 1);
}
