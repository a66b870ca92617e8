// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Instruction List.

FUNCTION Mix : INT
  VAR_INPUT a, b : INT; END_VAR
  LD a
  MUL 10
  ADD b
  ST Mix
END_FUNCTION

PROGRAM operators_apply_in_order
  VAR a : INT := 2; x : INT; r : REAL; END_VAR
  LD a
  ADD 3 (* no precedence *)
  MUL 4
  SUB 1
  DIV 2
  MOD 5
  ST x
  LD 1.5
  MUL r
  ADD -2
  ST r
END_PROGRAM // x = 4; r = -2.0

PROGRAM negations
  VAR t : BOOL := TRUE; f, a, b, c, d : BOOL; END_VAR
  LDN f
  ANDN f
  &N f
  & t
  ST a
  STN b
  XORN f
  ORN t
  ST c
  NOT
  ST d
END_PROGRAM // a = TRUE; b = FALSE; c = FALSE; d = TRUE

PROGRAM set_and_reset_are_conditional
  VAR a, b : BOOL; c, d : BOOL := TRUE; END_VAR
  LD 3
  GT 2
  S a
  R c
  LD FALSE
  S b
  R d
END_PROGRAM // a = TRUE; b = FALSE; c = FALSE; d = TRUE

PROGRAM brackets_defer_an_operator
  VAR a : INT := 2; x, y : INT; END_VAR
  LD a
  MUL( 3
    ADD( a
      MUL 5
    )
  )
  ST x
  SUB(
    LD a
    ADD 4
  )
  ST y
END_PROGRAM // x = 26; y = 20

PROGRAM a_loop_of_jumps
  VAR i, sum : INT; END_VAR
again: LD i
  GE 4
  JMPC done
  LD i
  ADD 1
  ST i
  ADD sum
  ST sum
  JMP again
done:
  LD TRUE
  JMPCN again
END_PROGRAM // sum = 10

PROGRAM the_result_survives_a_jump
  VAR high : BOOL := TRUE; x : SINT; END_VAR
  LD high
  JMPC big
  LD 1
  JMP store
big: LD 100
store: ST x
END_PROGRAM // x = 100

PROGRAM returns
  VAR x : INT; END_VAR
  LD FALSE
  RETC
  LD 1
  ST x
  EQ 2
  RETCN
  LD 2
  ST x
END_PROGRAM // x = 1

PROGRAM functions_take_the_result_first
  VAR x, y, z : INT; s : STRING; END_VAR
  LD 4
  Mix 2
  ST x
  LIMIT 99, 50
  ST y
  INT_TO_STRING
  CONCAT '!'
  ST s
  Mix(
    b := 1,
    a := x
  )
  ST z
END_PROGRAM // x = 42; y = 50; s = '50!'; z = 421

PROGRAM blocks_are_called
  VAR a, b, c : SR; q : BOOL; END_VAR
  CAL a(
    S1 := TRUE,
    Q1 => q
  )
  LD TRUE
  ST b.S1
  CALC b
  CALCN c(S1 := TRUE)
END_PROGRAM // q = TRUE; b.Q1 = TRUE; c.Q1 = FALSE

PROGRAM inputs_as_operators
  VAR count : CTU; latch : RS; END_VAR
  LD 5
  PV count
  LD TRUE
  CU count
  S latch
END_PROGRAM // count.CV = 1; latch.Q1 = TRUE

PROGRAM results_of_types_that_look_alike
  VAR a, b : ARRAY[1..1] OF STRING(9) := ['long one']; c : ARRAY[1..1] OF STRING(2) := ['ab']; END_VAR
  VAR d : ARRAY[1..1] OF STRING(2); END_VAR
  LD a
  ST b
  LD c
  ST d
END_PROGRAM // d[1] = 'ab'

PROGRAM results_of_structures_without_names
  VAR a, b : STRUCT n : LINT; END_STRUCT; c : STRUCT n : SINT; END_STRUCT := (n := 3); END_VAR
  LD a
  ST b
  LD c
  ST c
END_PROGRAM // c.n = 3
