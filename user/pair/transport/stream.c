// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The stream's thread: the sender or the receiver, as each turn has it. */
#include "base/clock.h"
#include "pair/shared.h"

bool hf_stream_goes_on(const struct hf_pair *pair, unsigned int turn)
{
	return !pair->quit && pair->roles.turns == turn;
}

int hf_stream_mirror(struct hf_pair *pair, unsigned int turn, enum hf_mirror_op op)
{
	int err;

	pthread_mutex_lock(&pair->mirror_lock);
	pthread_mutex_lock(&pair->lock);
	err = hf_stream_goes_on(pair, turn) ? 0 : -ECANCELED;
	pthread_mutex_unlock(&pair->lock);
	if (!err)
		err = hf_dev_mirror(pair->io->dev, op, (uint32_t)pair->settings.ring_size, NULL);
	pthread_mutex_unlock(&pair->mirror_lock);
	return err;
}

void hf_stream_hurry(struct hf_pair *pair, bool *hurried, bool hurry)
{
	const struct sched_param param = { hurry ? pair->io->priority : 0 };

	if (hurry != *hurried && pair->io->priority)
		pthread_setschedparam(pthread_self(), hurry ? SCHED_FIFO : SCHED_OTHER, &param);
	*hurried = hurry;
}

void *hf_stream_main(void *argument)
{
	struct hf_pair *pair = argument;

	for (;;) {
		bool quit, primary, ready;
		struct pollfd wake;
		unsigned int turn;

		pthread_mutex_lock(&pair->lock);
		quit = pair->quit;
		primary = pair->roles.primary;
		turn = pair->roles.turns;
		ready = pair->served == turn;
		pthread_mutex_unlock(&pair->lock);
		if (quit)
			return NULL;
		if (!ready)
			hf_link_sleep(pair, HF_STREAM, &wake, 1, HF_FOREVER);
		else if (primary)
			hf_sender_run(pair, turn);
		else
			hf_receiver_run(pair, turn);
	}
}
