/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A Spin model of the role protocol in user/pair/roles/roles.c, for a synchronous pair with a
 * witness. Most inlines are named after functions there. Either node may be delayed between any two
 * steps. user/pair/roles/roles.h explains the terms.
 *
 * There are no clocks. Any timeout may come at any time, and one fact about time is taken as given:
 * when a standby's wait is over, so is every lease that its promises can have made.
 *
 * There are no stamps. Where the code asks whether an echo is later than some event, a heartbeat
 * here carries a mark, the answer carries it back, and the event wipes it from all that is under
 * way. A link holds one heartbeat, for any time, and the next replaces it. That is loss, delay and
 * a cut in either direction; one that is repeated or overtaken is refused, and so as good as lost.
 *
 * A claim starts when it reaches the witness, and its answer comes at any time after, or never. One
 * that was given up on the way is a step of its own, which may come at any time.
 *
 * There is no memory, only whether a node has every commit that was released. Rules that merely
 * choose among safe steps, such as the election's between equal epochs, are left to chance.
 */
#ifndef EPOCHS
#define EPOCHS 3
#endif
#ifndef CRASHES
#define CRASHES 1
#endif

/* A heartbeat's flags. */
#define SENT	1
#define PRIMARY 2
#define IN_STEP 4
#define UNKNOWN	8 /* the receiver does not know this start of the sender */

/* A heartbeat's marks. A standby's answer that carries them is a promise. */
#define TERM	   1 /* sent since the sender became the primary */
#define RECENT	   2 /* a lease that counts from it may still run */
#define REVOCATION 4

/* The grant. An offer is no state here: it only ends being alone, and delays releases. */
#define NONE	0
#define GIVEN	1
#define REVOKED 2

#define NOBODY 2

typedef Node {
	bit primary, alone, lease, in_step;
	bit complete; /* the node has the full copy that the grant is for */
	bit unknown; /* the peer does not know this start of the node */
	bit writing; /* frozen between the check and the write */
	unsigned grant : 2;
	unsigned epoch : 3;
	unsigned claim : 3; /* a claim that the witness has stored, but not yet confirmed */

	/* The heartbeat that is on its way from this node. */
	unsigned beat : 4;
	unsigned beat_epoch : 3;
	unsigned marks : 3;
	unsigned seen_epoch : 3; /* a mark: the higher epoch that the primary had seen */

	/* Only the checks use these. */
	bit has_all; /* the node has every commit that was released */
	bit needs_all; /* it took over as in step, or has driven since it took over */
	bit stale_record; /* the node started with a stored epoch that was behind */
};

Node node[2];
byte witness_epoch, witness_owner = NOBODY, crashes;

#define me   node[_pid]
#define peer node[1 - _pid]

#ifdef WITHOUT_LEASE_CHECK
#define drives(n) (n.primary)
#else
#define drives(n) (n.primary && (n.alone || n.lease))
#endif

/* The witness has a lower epoch, or this node's own claim, which it follows with the next. */
#ifdef WITHOUT_COMPARE
#define stores true
#else
#define stores (me.epoch >= witness_epoch || holds_own)
#endif
#define holds_own  (witness_owner == _pid && witness_epoch > me.epoch)
#define next_epoch ((holds_own -> witness_epoch : me.epoch) + 1)

/* Spin names a failed assertion by its text, so each has a variable. */
hidden byte two_primaries, released_commit_lost;
hidden byte by_silence, by_handover, after_restart, after_own_claim, late_write;

#define never(name, condition) name = (condition); assert(!name)
/* With -DREACH, reaching the condition is an error, which proves that the model reaches it. */
#ifdef REACH
#define reach(name, condition) never(name, condition)
#else
#define reach(name, condition) skip
#endif

#define when(condition, steps) if :: condition -> steps :: else fi

inline clear_marks(n, other, these)
{
	n.marks = n.marks & ~((n.beat & PRIMARY) -> (these) : 0);
	other.marks = other.marks & ~((other.beat & PRIMARY) -> 0 : (these))
}

inline clear_beat(n)
{
	n.beat = 0;
	n.beat_epoch = 0;
	n.marks = 0;
	n.seen_epoch = 0
}

inline make_heartbeat()
{
	me.beat = SENT | me.primary * PRIMARY | (me.grant == GIVEN) * IN_STEP | me.unknown * UNKNOWN;
	me.beat_epoch = me.epoch;
	me.marks = me.primary * (TERM | RECENT) | (me.grant == REVOKED) * REVOCATION;
	me.seen_epoch = (me.primary && witness_epoch > me.epoch) * witness_epoch
}

inline change_role(role)
{
	me.needs_all = role && me.in_step;
	me.primary = role;
	me.in_step = 0;
	me.alone = 0;
	me.grant = NONE;
	me.lease = 0;
	me.complete = 0;
	me.claim = 0;
	clear_marks(me, peer, TERM | RECENT | REVOCATION)
}

inline store()
{
	witness_epoch = next_epoch;
	witness_owner = _pid
}

inline ask()
{
	if
	:: stores -> store(); me.claim = witness_epoch
	:: else -> when(!me.lease, change_role(0))
	fi
}

inline win_claim()
{
	reach(by_silence, me.in_step && peer.primary);
	reach(after_restart, me.in_step && peer.unknown);
	reach(after_own_claim, me.in_step && me.claim > me.epoch + 1);
	me.epoch = me.claim;
	me.claim = 0;
	when(!me.primary, change_role(1));
	me.alone = 1;
	me.grant = NONE
}

inline receive_as_standby(chance)
{
	me.claim = 0;
	if
	:: peer.beat & PRIMARY ->
		me.in_step = (peer.beat & IN_STEP) && me.complete;
		when(me.in_step && peer.beat_epoch > me.epoch, me.epoch = peer.beat_epoch);
		make_heartbeat();
		me.marks = peer.marks;
		me.seen_epoch = peer.seen_epoch
	:: !(peer.beat & PRIMARY) && me.epoch >= peer.beat_epoch && chance ->
		reach(by_handover, me.in_step);
		change_role(1)
	:: else
	fi
}

/* With @chance set, the peer is leaving, so a claim is not abandoned. */
inline accept_promise(chance)
{
	me.lease = (peer.marks & RECENT) != 0;
	when(me.lease && !chance, me.claim = 0);
	when(me.grant == REVOKED && (peer.marks & REVOCATION), me.grant = NONE);
	when(!me.alone && peer.seen_epoch > me.epoch, me.epoch = peer.seen_epoch; me.claim = 0)
}

inline receive_as_primary(chance)
{
	if
	:: peer.beat & PRIMARY ->
		when(me.epoch < peer.beat_epoch || me.epoch == peer.beat_epoch && chance,
		     change_role(0))
	:: !(peer.beat & PRIMARY) && !me.alone && peer.beat_epoch > me.epoch -> change_role(0)
	:: else ->
		when(me.alone && peer.beat_epoch >= me.epoch,
		     me.epoch = peer.beat_epoch; me.alone = 0);
		when(peer.marks & TERM, accept_promise(chance))
	fi
}

#define must_ask ((peer.beat & UNKNOWN) && peer.beat_epoch <= me.epoch && \
		  (me.in_step || me.primary && !me.alone && !me.lease))

/* If must_ask holds here, the node has waited for the witness in vain. */
inline accept_new_peer()
{
	/* The manual allows this loss: the peer's epoch is stale, and the witness is silent. */
	when(must_ask && peer.stale_record, me.needs_all = 0);
	peer.unknown = 0;
	peer.stale_record = 0;
#ifndef TRUSTING_A_RESTARTED_PEER
	me.in_step = 0
#endif
}

inline receive(chance)
{
	when(peer.beat & UNKNOWN, accept_new_peer());
	if
	:: me.primary ->
		receive_as_primary(chance);
		when(!me.primary && (peer.beat & PRIMARY), receive_as_standby(false))
	:: else -> receive_as_standby(chance)
	fi;
	clear_beat(peer)
}

inline restart(behind)
{
	crashes++;
	change_role(0);
	when(witness_owner == _pid, witness_owner = NOBODY);
	when(me.beat & UNKNOWN, clear_beat(me));
	clear_beat(peer);
	me.unknown = 1;
	me.stale_record = me.stale_record || behind;
	me.epoch = me.epoch - behind
}

/* Clears values that can no longer matter, so that the model has fewer states. */
inline normalise(n, other)
{
	n.seen_epoch = n.seen_epoch * (n.marks & TERM);
	n.complete = n.complete && (other.grant == GIVEN || (other.beat & IN_STEP));
	n.has_all = n.has_all && (n.needs_all || n.in_step || n.complete)
}

/* Runs after each step. A primary releases as early as it may, the worst case for its standby. */
inline check()
{
	never(two_primaries, drives(me) && drives(peer));
#ifndef IGNORE_LOSS
	never(released_commit_lost, drives(me) && me.needs_all && !me.has_all);
#endif
	when(drives(me) && (me.grant == NONE || !me.needs_all),
	     me.needs_all = 1; me.has_all = 1; peer.has_all = 0);
	when(me.grant != REVOKED, clear_marks(me, peer, REVOCATION));
	normalise(me, peer);
	normalise(peer, me)
}

#define step(guard, action) d_step { !me.writing && (guard); action; check() }
#define may_claim	    (!me.claim && !me.alone && (!stores || next_epoch <= EPOCHS))

active [2] proctype controller()
{
	do
	:: step(true, make_heartbeat())
	:: step(peer.beat, receive(false))
	:: step(peer.beat && (me.claim || !me.primary == !(peer.beat & PRIMARY)), receive(true))

	/* Time passes. Any standby may claim, since its record may say that it was the primary. */
	:: step(me.lease, me.lease = 0)
	:: step(may_claim && (me.primary || must_ask), ask())
	:: step(may_claim && !me.primary, peer.lease = 0; clear_marks(peer, me, RECENT); ask())

	/* The witness answers, stores a claim that was abandoned, or is read. */
	:: step(me.claim, win_claim())
	:: step(me.claim && witness_owner != _pid && !me.lease, change_role(0))
	:: step(may_claim && stores, store())
	:: step(me.alone && witness_owner != _pid, change_role(0))

	/* The offer, the grant, its revocation, a handover, and a standby that falls out of step. */
	:: step(me.lease && me.alone, me.alone = 0)
	:: step(me.lease && !me.alone && me.grant == NONE && !peer.primary && !peer.unknown,
		peer.has_all = me.has_all; peer.complete = 1; me.grant = GIVEN; me.claim = 0)
#ifdef WITHOUT_REVOCATION_WAIT
	:: step(me.lease && me.grant == GIVEN, me.grant = NONE)
#else
	:: step(me.lease && me.grant == GIVEN, me.grant = REVOKED)
#endif
	:: step(me.lease && me.grant == GIVEN, change_role(0))
	:: step(me.in_step, me.in_step = 0; me.claim = 0)

	:: step(crashes < CRASHES, restart(0))
	:: step(crashes < CRASHES && me.epoch > 0, restart(1))
	:: step(crashes < CRASHES && me.epoch > 1, restart(2))

	/* A node freezes after a write was permitted, and later makes it, whoever drives then. */
	:: step(drives(me), me.writing = 1)
	:: d_step { me.writing; reach(late_write, drives(peer)); me.writing = 0 }
	od
}
