// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Pointers and references.

TYPE
  Node : STRUCT value : INT; next : POINTER TO Node; END_STRUCT;
  Mixed : STRUCT a : BYTE; b : LINT; c : WORD; END_STRUCT;
END_TYPE
VAR_GLOBAL far : DINT := 77; END_VAR

FUNCTION Total : DINT
  VAR_INPUT pt : POINTER TO ARRAY[1..32000] OF INT; size : UINT; END_VAR
  VAR i : INT; END_VAR
  FOR i := 1 TO size / 2 DO Total := Total + pt^[i]; END_FOR;
END_FUNCTION

FUNCTION Letters : STRING(8)
  VAR_INPUT n : INT; END_VAR
  VAR pt : POINTER TO BYTE; i : INT; END_VAR
  pt := ADR(Letters);
  FOR i := 1 TO n DO pt^ := INT_TO_BYTE(64 + i); pt := pt + 1; END_FOR;
END_FUNCTION

FUNCTION Bits : DWORD
  VAR_INPUT x : REAL; END_VAR
  VAR pt : POINTER TO DWORD; END_VAR
  pt := ADR(x); Bits := pt^;
END_FUNCTION

FUNCTION FirstByte : BYTE
  VAR_IN_OUT s : STRING; END_VAR
  VAR pt : POINTER TO BYTE; END_VAR
  pt := ADR(s); FirstByte := pt^;
END_FUNCTION

PROGRAM read_and_write
  VAR x : INT := 4; p : POINTER TO INT; q : POINTER TO DINT := ADR(far); y : DINT; END_VAR
  p := ADR(x); p^ := p^ * 2; y := q^;
END_PROGRAM // x = 8; y = 77

PROGRAM ref_to_and_null
  VAR x : INT; r : REF_TO INT; was, is : BOOL; END_VAR
  was := r = NULL; r := REF(x); r^ := 3; is := r <> 0;
END_PROGRAM // x = 3; was = TRUE; is = TRUE

PROGRAM arithmetic_counts_bytes
  VAR a : ARRAY[0..3] OF INT := [1, 2, 3, 4]; p, q : POINTER TO INT; x, y : INT; d : DWORD; less : BOOL; END_VAR
  p := ADR(a) + 2 * SIZEOF(INT); x := p^; q := p - 2; y := q[2]; d := p - q; less := q < p;
END_PROGRAM // x = 3; y = 4; d = 2; less = TRUE

PROGRAM a_pointer_goes_through_a_dword
  VAR x : INT := 6; d : DWORD; p : POINTER TO INT; y : INT; END_VAR
  d := ADR(x); p := d; y := p^;
END_PROGRAM // y = 6

PROGRAM only_the_element_that_is_used_must_exist
  VAR a : ARRAY[1..3] OF INT := [10, 20, 30]; n : DINT; open : POINTER TO ARRAY[0..0] OF INT; m : INT; END_VAR
  n := Total(ADR(a), SIZEOF(a)); open := ADR(a); m := open^[2];
END_PROGRAM // n = 60; m = 30

PROGRAM results_inputs_and_in_outs_have_addresses
  VAR long, short : STRING; d : DWORD; b : BYTE; END_VAR
  long := Letters(5); short := Letters(2); d := Bits(1.0); b := FirstByte(long);
END_PROGRAM // long = 'ABCDE'; short = 'AB'; d = 1065353216; b = 65

PROGRAM a_linked_list
  VAR a : Node := (value := 1); b : Node := (value := 2); p : POINTER TO Node; n : INT; END_VAR
  a.next := ADR(b); p := ADR(a);
  WHILE p <> 0 DO n := n * 10 + p^.value; p := p^.next; END_WHILE;
END_PROGRAM // n = 12

PROGRAM any_alignment_will_do
  VAR a : ARRAY[0..31] OF BYTE; p : POINTER TO LINT; m : POINTER TO Mixed; copy : Mixed; END_VAR
  p := ADR(a[1]); p^ := 16#0102030405060708;
  m := ADR(a[3]); m^.c := 258; copy := m^;
END_PROGRAM // a[1] = 8; a[8] = 1; a[19] = 2; copy.c = 258

PROGRAM fields_are_aligned_in_their_order
  VAR m : Mixed; size, b, c : DWORD; END_VAR
  size := SIZEOF(m); b := ADR(m.b) - ADR(m); c := ADR(m.c) - ADR(m);
END_PROGRAM // size = 24; b = 8; c = 16

PROGRAM any_byte_but_zero_is_true
  VAR b, t : BOOL := TRUE; p : POINTER TO BYTE; n : INT; both, neither : BOOL; END_VAR
  p := ADR(b); p^ := 2;
  n := BOOL_TO_INT(b); both := b AND t; neither := NOT b;
END_PROGRAM // n = 1; both = TRUE; neither = FALSE

PROGRAM a_string_without_its_end
  VAR s : STRING(3); after : STRING(3) := 'xyz'; p : POINTER TO DWORD; n : INT; t : STRING; END_VAR
  p := ADR(s); p^ := 16#44434241; n := LEN(s); t := s;
END_PROGRAM // n = 3; t = 'ABC'

PROGRAM a_loop_sees_writes_through_a_pointer
  VAR i, n : INT; p : POINTER TO INT; END_VAR
  p := ADR(n);
  FOR i := 1 TO 3 DO n := n + 1; p^ := p^ * 2; END_FOR;
END_PROGRAM // n = 14

PROGRAM a_block_is_called_through_a_pointer
  VAR t : SR; p : POINTER TO SR; END_VAR
  p := ADR(t); p^(S1 := TRUE);
END_PROGRAM // t.Q1 = TRUE
