// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Statements.

PROGRAM if_takes_the_first_true_branch
  VAR x : INT := 5; y, z : INT; END_VAR
  IF x > 9 THEN y := 1; ELSIF x > 4 THEN y := 2; ELSIF x > 0 THEN y := 3; ELSE y := 4; END_IF;
  IF x > 9 THEN z := 1; ELSE z := 4; END_IF;
END_PROGRAM // y = 2; z = 4

PROGRAM case_lists_ranges_and_else
  VAR CONSTANT seven : INT := 7; END_VAR
  VAR i : INT; s : STRING; END_VAR
  FOR i := -1 TO 9 DO
    CASE i OF
      -1: s := CONCAT(s, 'n');
      0, 2: s := CONCAT(s, 'a');
      3..5, 9: s := CONCAT(s, 'b'); s := CONCAT(s, '.');
      seven: ;
      seven + 1: s := CONCAT(s, 'c');
    ELSE s := CONCAT(s, '-');
    END_CASE;
  END_FOR;
END_PROGRAM // s = 'na-ab.b.b.-cb.'

PROGRAM exit_in_a_case_leaves_the_loop
  VAR i : INT; END_VAR
  FOR i := 1 TO 9 DO CASE i OF 4: EXIT; END_CASE; END_FOR;
END_PROGRAM // i = 4

PROGRAM for_ends_one_step_past_its_limit
  VAR i, j, k, n : INT; END_VAR
  FOR i := 1 TO 10 DO n := n + i; END_FOR;
  FOR j := 10 TO 1 BY -4 DO n := n + 100; END_FOR;
  FOR k := 5 TO 4 DO n := -1; END_FOR;
END_PROGRAM // i = 11; j = -2; k = 5; n = 355

PROGRAM for_ends_at_the_edge_of_its_type
  VAR s : SINT; u : USINT; l : LINT; a, b, c, d : INT; END_VAR
  FOR s := 120 TO 127 DO a := a + 1; END_FOR;
  FOR u := 3 TO 0 BY -1 DO b := b + 1; END_FOR;
  FOR l := 9223372036854775806 TO 9223372036854775807 DO c := c + 1; END_FOR;
  FOR u := 0 TO 255 BY 100 DO d := d + 1; END_FOR;
END_PROGRAM // a = 8; b = 4; c = 2; d = 3

PROGRAM for_with_a_variable_step_and_a_limit_of_another_type
  VAR i : INT; u : UDINT := 3; down : INT := -2; a, b : INT; END_VAR
  FOR i := -2 TO u DO a := a + 1; END_FOR;
  FOR i := 6 TO 1 BY down DO b := b + i; END_FOR;
END_PROGRAM // a = 6; b = 12

PROGRAM for_reads_its_limit_in_every_round
  VAR i, n : INT; last : INT := 9; END_VAR
  FOR i := 1 TO last DO n := n + 1; last := 3; END_FOR;
END_PROGRAM // n = 3

PROGRAM for_over_a_whole_subrange
  VAR i : INT(1..4); n : INT; END_VAR
  FOR i := 1 TO 4 DO n := n + i; END_FOR;
END_PROGRAM // n = 10; i = 4

PROGRAM while_may_not_run_and_repeat_runs_once
  VAR a, b, c : INT; END_VAR
  WHILE a > 0 DO a := 9; END_WHILE;
  REPEAT b := b + 1; UNTIL TRUE END_REPEAT;
  WHILE c < 100 DO c := c * 2 + 1; END_WHILE;
END_PROGRAM // a = 0; b = 1; c = 127

PROGRAM exit_leaves_only_the_inner_loop
  VAR i, j, n : INT; END_VAR
  FOR i := 1 TO 3 DO
    FOR j := 1 TO 9 DO IF j > i THEN EXIT; END_IF; n := n + 1; END_FOR;
  END_FOR;
END_PROGRAM // n = 6

PROGRAM continue_in_each_loop
  VAR i, a, b, c : INT; END_VAR
  FOR i := 1 TO 6 DO IF i MOD 2 = 0 THEN CONTINUE; END_IF; a := a + i; END_FOR;
  WHILE i > 0 DO i := i - 1; IF i > 2 THEN CONTINUE; END_IF; b := b + i; END_WHILE;
  REPEAT i := i + 1; IF i > 1 THEN CONTINUE; END_IF; c := c + 1; UNTIL i >= 4 END_REPEAT;
END_PROGRAM // a = 9; b = 3; c = 1; i = 4

PROGRAM return_from_a_loop_keeps_its_work
  VAR i, n : INT; END_VAR
  FOR i := 1 TO 9 DO n := n + i; IF i = 3 THEN RETURN; END_IF; END_FOR;
  n := 0;
END_PROGRAM // n = 6; i = 3

PROGRAM a_guard_protects_an_index_and_a_division
  VAR a : ARRAY[1..3] OF INT := [3(1)]; i : INT := 4; zero : INT; x, y : BOOL; z : INT; END_VAR
  x := i <= 3 AND a[i] > 0;
  y := zero = 0 OR 10 / zero > 1;
  z := SEL(zero = 0, 10 / zero, -1);
END_PROGRAM // x = FALSE; y = TRUE; z = -1

PROGRAM bits_are_written_alone
  VAR CONSTANT top : INT := 15; END_VAR
  VAR w : WORD := 16#00FF; i : INT; a : ARRAY[0..1] OF LWORD; END_VAR
  w.0 := FALSE; w.8 := TRUE; i.top := TRUE; a[1].63 := w.8;
END_PROGRAM // w = 510; i = -32768; a[1] = 9223372036854775808

PROGRAM a_string_is_assigned_from_itself
  VAR s : STRING := 'abcdef'; t : STRING(4) := 'xy'; END_VAR
  s := RIGHT(s, 4);
  s := CONCAT(s, s);
  t := CONCAT('12', t, t);
END_PROGRAM // s = 'cdefcdef'; t = '12xy'

PROGRAM any_letter_case
  var Speed : iNt; End_Var
  if SPEED = 0 then speed := max(1, Int#2); end_if;
END_PROGRAM // speed = 2

PROGRAM comments_and_pragmas
  {attribute 'qualified_only'} { S7_Optimized_Access := 'TRUE'; }
  VAR x : INT; END_VAR
  (* outer (* inner *) x := 100; *)
  /* x := 200; */
  x := x + 1; // x := 300; (*
(*DBG: char *p = (char *) q; x := 400;*)
(*FILE:main.c int f(void *) { }*)
  x := x (**) + (* ' *) 2;
END_PROGRAM // x = 3

PROGRAM semicolons_after_ends_are_optional
  VAR i, n : INT; END_VAR
  IF TRUE THEN n := 1; END_IF
  FOR i := 1 TO 2 DO n := n * 2; END_FOR
  CASE n OF 4: n := 5; END_CASE;;
END_PROGRAM // n = 5

PROGRAM context_keywords_and_library_names_as_variables
  VAR SET, STEP, TP, ON, TON, min, dt, LD, task, by, retain, action, from, at, continue, type : INT; END_VAR
  VAR timer : TON; END_VAR
  STEP := 1; SET := 2; TP := 3; ON := 4; TON := 5; LD := 6; by := 1; continue := 7; type := 8;
  min := MIN(TP, ON);
  FOR task := 1 TO by BY by DO dt := STEP + SET + min + TON + LD + continue + type; END_FOR;
END_PROGRAM // dt = 32

PROGRAM names_that_mean_something_in_c
  VAR self, scan, mem, frame, char_, goto, t1, done, __asm__, errno : INT; END_VAR
  self := 1; scan := 2; goto := 3; t1 := 4; __asm__ := 5;
  errno := self + scan + goto + t1 + __asm__;
END_PROGRAM // errno = 15

PROGRAM begin_may_open_the_body
  VAR x : INT; END_VAR
BEGIN
  x := 1;
END_PROGRAM // x = 1
