// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Sequential function charts. Where the standard leaves the order open, it is matiec's.
// scans: 10

FUNCTION Note
  VAR_IN_OUT trace : STRING; END_VAR
  VAR_INPUT on : BOOL; END_VAR
  trace := CONCAT(trace, SEL(on, '0', '1'));
END_FUNCTION

// Busy is active in scans 1 to 4, and Clear from scan 8.
FUNCTION_BLOCK Qualifiers
  VAR_OUTPUT n, bare, s, l, d, p, p1, p0, sd, ds, ds_late, sl, ran : BOOL; END_VAR
  INITIAL_STEP Idle: END_STEP
  TRANSITION FROM Idle TO Busy := Idle.T >= T#10ms; END_TRANSITION
  STEP Busy:
    n(N); bare(); s(S); l(L, T#20ms); d(D, T#20ms); p(P); p1(P1); p0(P0);
    sd(SD, T#50ms); ds(DS, T#20ms); ds_late(DS, T#50ms); sl(SL, T#60ms); Run(S);
  END_STEP
  TRANSITION FROM Busy TO Rest := Busy.T >= T#40ms; END_TRANSITION
  STEP Rest: END_STEP
  TRANSITION FROM Rest TO Clear := Rest.T >= T#30ms; END_TRANSITION
  STEP Clear: s(R); sd(R); ds(R); Run(R); END_STEP
  ACTION Run: ran := NOT ran; END_ACTION
END_FUNCTION_BLOCK

PROGRAM qualifier_n
  VAR q : Qualifiers; a, b : STRING; END_VAR
  q(); Note(a, q.n); Note(b, q.bare);
END_PROGRAM // a = '0111100000'; b = '0111100000'

PROGRAM qualifiers_s_and_r
  VAR q : Qualifiers; a, b : STRING; END_VAR
  q(); Note(a, q.s); Note(b, q.ran);
END_PROGRAM // a = '0111111100'; b = '0101010111'

PROGRAM qualifiers_l_and_d
  VAR q : Qualifiers; l, d : STRING; END_VAR
  q(); Note(l, q.l); Note(d, q.d);
END_PROGRAM // l = '0110000000'; d = '0001100000'

PROGRAM qualifiers_of_pulses
  VAR q : Qualifiers; p, p1, p0 : STRING; END_VAR
  q(); Note(p, q.p); Note(p1, q.p1); Note(p0, q.p0);
END_PROGRAM // p = '0100000000'; p1 = '0100000000'; p0 = '0000010000'

PROGRAM qualifier_sd_outlives_its_step
  VAR q : Qualifiers; sd : STRING; END_VAR
  q(); Note(sd, q.sd);
END_PROGRAM // sd = '0000001100'

PROGRAM qualifier_ds_needs_its_step
  VAR q : Qualifiers; ds, late : STRING; END_VAR
  q(); Note(ds, q.ds); Note(late, q.ds_late);
END_PROGRAM // ds = '0001111100'; late = '0000000000'

PROGRAM qualifier_sl
  VAR q : Qualifiers; sl : STRING; END_VAR
  q(); Note(sl, q.sl);
END_PROGRAM // sl = '0111111000'

PROGRAM one_transition_for_each_scan
  VAR trace : STRING; END_VAR
  INITIAL_STEP A: DoA(N); END_STEP
  STEP B: DoB(N); END_STEP
  STEP C: DoC(N); END_STEP
  TRANSITION FROM A TO B := TRUE; END_TRANSITION
  TRANSITION FROM B TO C := TRUE; END_TRANSITION
  TRANSITION back FROM C TO A := TRUE; END_TRANSITION
  ACTION DoA: trace := CONCAT(trace, 'a'); END_ACTION
  ACTION DoB: trace := CONCAT(trace, 'b'); END_ACTION
  ACTION DoC: trace := CONCAT(trace, 'c'); END_ACTION
END_PROGRAM // trace = 'bcabcabcab'; B.X = TRUE; A.X = FALSE

PROGRAM parallel_branches_wait_for_each_other
  VAR trace : STRING; END_VAR
  INITIAL_STEP Start: END_STEP
  TRANSITION FROM Start TO (Fast, Slow) := TRUE; END_TRANSITION
  STEP Fast: Second(N); END_STEP
  STEP Slow: First(N); END_STEP
  TRANSITION FROM Slow TO Ready := Slow.T >= T#20ms; END_TRANSITION
  STEP Ready: END_STEP
  TRANSITION FROM (Fast, Ready) TO Done := TRUE; END_TRANSITION
  STEP Done: END_STEP
  ACTION First: trace := CONCAT(trace, 's'); END_ACTION
  ACTION Second: trace := CONCAT(trace, 'f'); END_ACTION
END_PROGRAM // trace = 'sfsff'; Done.T = T#60ms; Slow.T = T#20ms; Fast.X = FALSE

PROGRAM the_lowest_priority_number_wins
  INITIAL_STEP Start: END_STEP
  TRANSITION (PRIORITY := 2) FROM Start TO A := TRUE; END_TRANSITION
  TRANSITION named (PRIORITY := 1) FROM Start TO B := TRUE; END_TRANSITION
  STEP A: END_STEP
  STEP B: END_STEP
END_PROGRAM // A.X = FALSE; B.X = TRUE

PROGRAM without_priorities_every_true_branch_is_taken
  INITIAL_STEP Start: END_STEP
  TRANSITION FROM Start TO A := TRUE; END_TRANSITION
  TRANSITION FROM Start TO B := TRUE; END_TRANSITION
  STEP A: END_STEP
  STEP B: END_STEP
END_PROGRAM // A.X = TRUE; B.X = TRUE

PROGRAM a_variable_stays_on_from_step_to_step
  VAR motor : BOOL; trace : STRING; END_VAR
  STEP Later: motor(N); Log(N); END_STEP
  INITIAL_STEP Early: motor(N); Log(N); END_STEP
  TRANSITION FROM Early TO Later := Early.T >= T#20ms; END_TRANSITION
  ACTION Log: Note(trace, motor); END_ACTION
END_PROGRAM // trace = '1111111111'

PROGRAM instructions_in_transitions_and_actions
  VAR n : INT; END_VAR
  INITIAL_STEP Count: Up(N); END_STEP
  TRANSITION FROM Count TO Done :
    LD n
    GE 4
  END_TRANSITION
  STEP Done: END_STEP
  ACTION Up:
    LD n
    ADD 1
    ST n
  END_ACTION
END_PROGRAM // n = 4; Done.X = TRUE

PROGRAM the_clock_of_a_scan
  VAR t : TIME; clock : RTC; END_VAR
  t := TIME(); clock(IN := t >= T#20ms, PDT := DT#2030-01-01-00:00:00);
END_PROGRAM // t = T#90ms; clock.CDT = DT#2030-01-01-00:00:00.07; clock.Q = TRUE
