// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * doctor's checks of the kernel module, the storage and the hold-up time. They open the device
 * read-only, which works whether or not a controller is running.
 */
#include <fcntl.h>
#include <linux/magic.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "base/duration.h"
#include "cli/doctor/findings.h"
#include "storage/disk.h"
#include "storage/explain.h"

/*
 * The hold-up time should be this many times the save time. A capacitor loses a fifth of its
 * capacity with age and another fifth with cold, and flash gets slower as it wears.
 */
#define MARGIN 2

struct board {
	struct hf_info info;
	struct hf_store_info store;
	struct hf_status status;
};

static double ms(uint64_t ns)
{
	return (double)ns / HF_NS_PER_MS;
}

static void explain_absence(struct hf_doctor *doctor, int code)
{
	if (code == EACCES || code == EPERM)
		hf_doctor_report(doctor, HF_LEVEL_WARNING,
				 "ask as root, or as a member of the group holdfast",
				 "you may not read " HF_DEVICE_PATH
				 ", so the board was not checked");
	else if (code != ENOENT)
		hf_doctor_report(doctor, HF_LEVEL_PROBLEM, "see what 'dmesg | grep holdfast' says",
				 HF_DEVICE_PATH " does not answer: %s", strerror(code));
	else if (!access("/sys/module/holdfast", F_OK))
		hf_doctor_report(
			doctor, HF_LEVEL_PROBLEM,
			"see 'dmesg | grep holdfast', and check the device-tree node or the module's parameters",
			"the module is loaded, but has no device");
	else
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING,
			"install holdfast-dkms and the kernel's headers, and 'modprobe holdfast'",
			"it is not loaded; the soft device has no power-fail line, and cannot switch outputs off");
}

static bool query_device(struct hf_doctor *doctor, struct board *board)
{
	int fd = open(HF_DEVICE_PATH, O_RDONLY | O_CLOEXEC);
	bool answered = fd >= 0 && !ioctl(fd, HF_IOC_INFO, &board->info) &&
			!ioctl(fd, HF_IOC_STORE_INFO, &board->store) &&
			!ioctl(fd, HF_IOC_STATUS, &board->status);

	if (!answered)
		explain_absence(doctor, errno);
	if (fd >= 0)
		close(fd);
	return answered;
}

static void check_module(struct hf_doctor *doctor, const struct hf_info *info)
{
	const char *device = json_string_value(json_object_get(doctor->status, "device"));

	if (info->abi_version < HF_ABI_VERSION)
		hf_doctor_report(doctor, HF_LEVEL_PROBLEM,
				 "upgrade holdfast-dkms, and load the module anew",
				 "it is older than these tools: its ABI is %u, and theirs %u",
				 info->abi_version, HF_ABI_VERSION);
	else
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL, "it is loaded, with ABI %u",
				 info->abi_version);
	if (device && !strcmp(device, "soft"))
		hf_doctor_report(
			doctor, HF_LEVEL_PROBLEM,
			"back up with 'holdfast retained export', restart it, and import that",
			"the controller runs on the soft device all the same");
	if (!(info->features & HF_FEATURE_OUTPUT_ENABLE))
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING, "wire one, and name it in output-enable-gpios",
			"with no output-enable line, GPIO outputs stay as they are if the daemon dies");
}

static void check_store(struct hf_doctor *doctor, const struct hf_store_info *store, bool needed)
{
	const struct hf_region_info *region = &store->regions[HF_REGION_ORDINARY];
	struct hf_error why;

	if (store->state != HF_STORE_READY) {
		hf_explain_store(store, &why);
		hf_doctor_report(doctor, needed ? HF_LEVEL_PROBLEM : HF_LEVEL_WARNING,
				 store->state == HF_STORE_BLANK ?
					 "run 'holdfast store format'" :
					 "name a spare partition in the module's parameter 'store'",
				 "%s", why.text);
	} else if (store->damaged) {
		hf_doctor_report(
			doctor, HF_LEVEL_PROBLEM,
			"stop the controller, and run 'holdfast image check' on the partition",
			"the store has %u damaged objects", store->damaged);
	} else if (store->checkpoint_error) {
		hf_doctor_report(doctor, HF_LEVEL_PROBLEM, "see what dmesg says of the disk",
				 "checkpoints are failing: %s",
				 strerror((int)store->checkpoint_error));
	} else if (region->free < region->size / 10 || !region->free_slots) {
		hf_doctor_report(doctor, HF_LEVEL_WARNING, "make room with 'holdfast store rm'",
				 "the store is nearly full, so a load or a change may be refused");
	} else {
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL, "the store has %llu of %llu KiB free",
				 region->free >> 10, region->size >> 10);
	}
}

static void check_sectors(struct hf_doctor *doctor)
{
	static const char risk[] = "so a power cut during a write can damage the data beside it";
	enum hf_disk_fit fit = hf_store_disk_fit();

	if (fit == HF_DISK_LARGE_SECTORS)
		hf_doctor_report(
			doctor, HF_LEVEL_PROBLEM, "put the store on another disk",
			"the disk's physical sectors are larger than the store's 4 KiB blocks, %s",
			risk);
	else if (fit == HF_DISK_MISALIGNED)
		hf_doctor_report(
			doctor, HF_LEVEL_PROBLEM,
			"back up the store, and make a partition that starts at a multiple of 1 MiB",
			"the store's partition does not start at a physical sector, %s", risk);
}

static void check_storage(struct hf_doctor *doctor, const struct board *board)
{
	uint32_t features = board->info.features;

	if (features & HF_FEATURE_JOURNAL)
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL,
				 "persistent RAM takes %u KiB of retained data, at every scan",
				 board->info.retain_capacity >> 10);
	else if (!(features & HF_FEATURE_CHECKPOINTS))
		hf_doctor_report(
			doctor, HF_LEVEL_PROBLEM,
			"give the module persistent RAM (memory-region), or a partition (store=/dev/...)",
			"retained data is kept only in RAM, and is lost with the power");
	check_sectors(doctor);
	/* The module looks for its store only once a controller has opened the device. */
	if (features & (HF_FEATURE_JOURNAL | HF_FEATURE_CHECKPOINTS) &&
	    (doctor->status || board->store.state != HF_STORE_NONE))
		check_store(doctor, &board->store, features & HF_FEATURE_CHECKPOINTS);
}

static void check_budget(struct hf_doctor *doctor, const struct board *board)
{
	static const char shorten[] = "retain less, use faster flash, or fit a larger capacitor";
	uint64_t hold_up = board->info.hold_up_ns, save = board->store.save_ns;

	if (save < board->status.power_save_ns)
		save = board->status.power_save_ns;
	if (!hold_up)
		hf_doctor_report(doctor, HF_LEVEL_WARNING,
				 "measure it, and give it as holdfast,hold-up-time-ms",
				 "the hold-up time is unknown, and the save takes up to %.1f ms",
				 ms(save));
	else if (!save)
		hf_doctor_report(doctor, HF_LEVEL_WARNING, "load the program, and ask again",
				 "the save has not been measured yet");
	else if (save <= hold_up && hf_store_disk_is_shared())
		hf_doctor_report(
			doctor, HF_LEVEL_WARNING,
			"give the store a disk of its own, or keep the rest of the disk read-only",
			HF_SHARED_DISK "; alone it takes up to %.1f ms of %.1f ms", ms(save),
			ms(hold_up));
	else if (save * MARGIN <= hold_up)
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL,
				 "the save takes up to %.1f ms of %.1f ms", ms(save), ms(hold_up));
	else
		hf_doctor_report(
			doctor, save > hold_up ? HF_LEVEL_PROBLEM : HF_LEVEL_WARNING, shorten,
			"the save takes up to %.1f ms, which is more than %sthe hold-up time of %.1f ms",
			ms(save), save > hold_up ? "" : "half ", ms(hold_up));
}

static void check_hold_up(struct hf_doctor *doctor, const struct board *board)
{
	static const char wire[] =
		"wire the supply's power-fail signal, and name it in power-fail-gpios";
	uint32_t features = board->info.features;

	if (features & HF_FEATURE_JOURNAL)
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL,
				 "every scan is durable, so none is needed");
	else if (features & HF_FEATURE_CHECKPOINTS && !(features & HF_FEATURE_POWER_FAIL))
		hf_doctor_report(
			doctor, HF_LEVEL_PROBLEM, wire,
			"with no power-fail line, every cut goes back to the last checkpoint");
	else if (features & HF_FEATURE_CHECKPOINTS)
		check_budget(doctor, board);
}

static void check_folder(struct hf_doctor *doctor)
{
	struct statfs system;

	if (statfs(doctor->state, &system))
		return;
	if (system.f_type == TMPFS_MAGIC || (uint32_t)system.f_type == RAMFS_MAGIC)
		hf_doctor_report(doctor, HF_LEVEL_PROBLEM, "name a folder on a disk with --state",
				 "%s is in RAM, so the soft device's data is lost with the power",
				 doctor->state);
	else
		hf_doctor_report(doctor, HF_LEVEL_OK, NULL, "the soft device keeps its files in %s",
				 doctor->state);
}

void hf_doctor_device(struct hf_doctor *doctor)
{
	struct board board;
	bool answered;

	doctor->topic = "module";
	answered = query_device(doctor, &board);
	if (answered)
		check_module(doctor, &board.info);
	doctor->topic = "storage";
	if (answered)
		check_storage(doctor, &board);
	else if (access(HF_DEVICE_PATH, F_OK))
		check_folder(doctor);
	doctor->topic = "hold-up";
	if (answered)
		check_hold_up(doctor, &board);
}
