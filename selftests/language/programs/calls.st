// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Functions and function blocks.
// scans: 3

TYPE Pair : STRUCT a, b : INT; END_STRUCT; END_TYPE

FUNCTION Scale : INT
  VAR_INPUT x : INT; factor : INT := 10; END_VAR
  VAR calls : INT := 1; END_VAR
  Scale := x * factor * calls;
  calls := 5; x := 0;
END_FUNCTION

FUNCTION Split : BOOL
  VAR_INPUT n : INT; END_VAR
  VAR_OUTPUT tens, ones : INT; odd : BOOL; END_VAR
  tens := n / 10; ones := n MOD 10; odd := n.0;
  ENO := n >= 0;
END_FUNCTION

FUNCTION Bump : INT
  VAR_IN_OUT n : INT; END_VAR
  n := n + 1; Bump := n;
END_FUNCTION

FUNCTION BumpTwice
  VAR_IN_OUT n : INT; END_VAR
  VAR local : INT; END_VAR
  Bump(local); Bump(local);
  Bump(n); n := n + local - 1;
END_FUNCTION

FUNCTION Wrap : STRING
  VAR_INPUT a : STRING; b : STRING := '?'; END_VAR
  Wrap := CONCAT('(', a, b, ')');
END_FUNCTION

FUNCTION Swap : Pair
  VAR_INPUT p : Pair := (a := 1, b := 2); unused : BOOL; END_VAR
  Swap.a := p.b; Swap.b := p.a;
END_FUNCTION

FUNCTION LIMIT : INT
  VAR_INPUT x : INT; END_VAR
  LIMIT := -x;
END_FUNCTION

FUNCTION_BLOCK Sum
  VAR_INPUT add : INT := 1; END_VAR
  VAR_INPUT CONSTANT offset : INT; END_VAR
  VAR_OUTPUT total : INT; END_VAR
  VAR_TEMP scratch : INT := 1; END_VAR
  scratch := scratch * add;
  total := total + scratch + offset;
END_FUNCTION_BLOCK

FUNCTIONBLOCK Driver
  VAR_IN_OUT target : Sum; log : STRING(5); END_VAR
  target(add := 2); log := CONCAT(log, 'ab');
END_FUNCTION_BLOCK

FUNCTION_BLOCK Edges
  VAR_INPUT up : BOOL R_EDGE; down : BOOL F_EDGE; END_VAR
  VAR_OUTPUT ups, downs : INT; END_VAR
  IF up THEN ups := ups + 1; END_IF;
  IF down THEN downs := downs + 1; END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK INTEGRAL
  VAR_OUTPUT mine : BOOL; END_VAR
  mine := TRUE;
END_FUNCTION_BLOCK

VAR_GLOBAL shared : Peek; END_VAR
FUNCTION_BLOCK Peek
  VAR_OUTPUT i, sum : INT; END_VAR
  sum := 0;
  FOR i := 1 TO 3 DO sum := sum + shared.i; END_FOR;
END_FUNCTION_BLOCK

PROGRAM inputs_by_position_by_name_and_by_default
  VAR x : INT := 3; a, b, c : INT; END_VAR
  a := Scale(x, 2); b := Scale(factor := 3, x := x); c := Scale(x := x);
END_PROGRAM // a = 6; b = 9; c = 30; x = 3

PROGRAM outputs_of_a_function
  VAR t : DINT; o : ARRAY[0..1] OF INT; w : WORD; END_VAR
  Split(n := 42, tens => t, ones => o[1], NOT odd => w.2);
END_PROGRAM // t = 4; o[1] = 2; w = 4

PROGRAM outputs_by_position
  VAR t, o : INT; odd : BOOL; END_VAR
  Split(57, t, o, odd);
END_PROGRAM // t = 5; o = 7; odd = TRUE

PROGRAM en_and_eno_of_a_function
  VAR a, b, c : BOOL := TRUE; t : INT := 9; r : INT := 1; END_VAR
  Split(EN := FALSE, n := 42, tens => t, ENO => a);
  Split(n := -1, ENO => b);
  Split(EN := TRUE, n := 1, ENO => c);
  r := Scale(EN := FALSE, x := 1);
END_PROGRAM // a = FALSE; t = 9; b = FALSE; c = TRUE; r = 0

PROGRAM eno_reports_a_division_by_zero
  VAR zero, q, m : INT; ok, picked : BOOL := TRUE; END_VAR
  q := DIV(EN := TRUE, IN1 := 5, IN2 := zero, ENO => ok);
  m := MUX(K := zero + 2, IN0 := 1, IN1 := 2, ENO => picked);
END_PROGRAM // q = 0; ok = FALSE; picked = FALSE

PROGRAM out_is_kept_while_disabled
  VAR a, b : INT := 7; END_VAR
  MOVE(EN := FALSE, IN := 1, OUT => a);
  ADD(IN1 := 1, IN2 := 2, OUT => b);
END_PROGRAM // a = 7; b = 3

PROGRAM en_and_eno_of_a_block
  VAR s : Sum; a, b : BOOL; END_VAR
  s(EN := TRUE); a := s.ENO;
  s(EN := FALSE, ENO => b);
END_PROGRAM // s.total = 3; a = TRUE; b = FALSE

PROGRAM in_out_is_passed_on
  VAR n : INT; END_VAR
  BumpTwice(n);
END_PROGRAM // n = 6

PROGRAM operands_are_evaluated_from_the_left
  VAR n, a, b, c : INT; END_VAR
  n := 1; a := n * 100 + Bump(n) * 10 + n;
  n := 1; b := Scale(n, Bump(n));
  n := 1; c := BOOL_TO_INT(LT(0, Bump(n), 3)) * 10 + n;
END_PROGRAM // a = 122; b = 2; c = 12

PROGRAM and_makes_its_calls_and_and_then_does_not
  VAR a, b : INT; x : BOOL; END_VAR
  x := FALSE AND Bump(a) > 0;
  x := FALSE AND_THEN Bump(b) > 0 OR_ELSE TRUE OR_ELSE Bump(b) > 0;
END_PROGRAM // a = 3; b = 0

PROGRAM calls_among_the_arguments_of_the_same_function
  VAR s : STRING; END_VAR
  s := Wrap(Wrap(a := 'x'), Wrap('y', Wrap('', 'z')));
END_PROGRAM // s = '((x?)(y(z)))'

PROGRAM structures_in_and_out
  VAR p : Pair := (a := 5, b := 6); q : Pair; n : INT; END_VAR
  p := Swap(Swap(Swap(p, FALSE), FALSE), FALSE);
  q := Swap(unused := TRUE);
  n := SEL(n = 0, p, Swap(p, TRUE)).a * 0 + Swap(q, TRUE).b;
END_PROGRAM // p.a = 6; q.a = 2; n = 2

PROGRAM a_block_keeps_its_state_and_its_inputs
  VAR a, b : Sum; c : Sum := (offset := 100); first : BOOL := TRUE; END_VAR
  IF first THEN a(add := 5); ELSE a(); END_IF;
  b.add := 2; b; c(add := , total => );
  first := FALSE;
END_PROGRAM // a.total = 15; b.total = 6; c.total = 303

PROGRAM an_array_of_blocks
  VAR s : ARRAY[1..3] OF Sum; i, last : INT; END_VAR
  FOR i := 1 TO 3 DO s[i](add := i, total => last); END_FOR;
END_PROGRAM // s[2].total = 6; last = 9

PROGRAM a_block_and_a_string_as_in_out
  VAR s : Sum; d : Driver; text : STRING(5); END_VAR
  d(target := s, log := text);
END_PROGRAM // s.total = 6; text = 'ababa'

PROGRAM inputs_that_detect_edges
  VAR e : Edges; n : INT; END_VAR
  n := n + 1; e(up := n >= 2, down := n = 1);
END_PROGRAM // e.ups = 1; e.downs = 1; e.up = TRUE

PROGRAM own_pous_hide_the_standard_ones
  VAR i : INTEGRAL; p : PID; n : INT; END_VAR
  i(); n := LIMIT(4);
  p(AUTO := TRUE, PV := 1.0, KP := 1.0, TR := 1.0, CYCLE := T#1s);
END_PROGRAM // i.mine = TRUE; n = -4; p.XOUT = 4.0

PROGRAM a_global_block_sees_itself_in_a_loop
  VAR n : INT; END_VAR
  shared(sum => n);
END_PROGRAM // n = 6

PROGRAM a_date_is_taken_apart
  VAR y, mo, d, h, mi, s, ms : INT; END_VAR
  SPLIT_DT(DT#1964-08-09-12:33:21.5, y, mo, d, h, mi, s, ms);
END_PROGRAM // y = 1964; mo = 8; d = 9; h = 12; mi = 33; s = 21; ms = 500
