// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Types, initial values, globals and addresses. Some are used before they are declared.

VAR_GLOBAL CONSTANT
  cells : INT := 2 * half; half : INT := MAX(1, 2);
  origin : Point := (x := half, y := -1);
  greeting : STRING := 'hello';
END_VAR
VAR_GLOBAL total : DINT := 10; lamp AT %QX3.1 : BOOL; END_VAR
VAR_GLOBAL marker : STRUCT x : INT := origin.x; END_STRUCT; depth : INT := origin.y; END_VAR

TYPE
  Line : STRUCT a : Point := (y := 7); b : Point; label : STRING(half + 1) := 'abc'; END_STRUCT;
  Point : STRUCT x : INT := 1; y : INT := 2; END_STRUCT
  Colour : (Red, Green, Blue);
  Lamp2 : (Off, Green, Amber) := Amber;
  Code : (Low := 10, Middle, High := Middle * 2) DINT;
  Mask : BYTE (Few := 1, Many := 200);
  Percent : INT(0..100) := 50;
  Gain : REAL := 1.5;
  Gain2 : Gain;
  Row : ARRAY[1..3] OF INT := [1, 2, 3];
END_TYPE

PROGRAM elementary_defaults
  VAR b : BOOL; i : LINT; r : REAL; t : TIME; s : STRING; d : DATE; END_VAR
END_PROGRAM // b = FALSE; i = 0; r = 0.0; t = T#0s; s = ''; d = D#1970-01-01

PROGRAM defaults_of_derived_types
  VAR g : Gain2; p : Percent; q : INT(5..9); c : Code; l : Lamp2; r : Row; own : Gain := 0.0; END_VAR
END_PROGRAM // g = 1.5; p = 50; q = 5; c = Low; l = Amber; r[3] = 3; own = 0.0

PROGRAM nested_structure_values
  VAR l : Line := (b := (x := 5)); END_VAR
END_PROGRAM // l.a.x = 1; l.a.y = 7; l.b.x = 5; l.b.y = 2; l.label = 'abc'

PROGRAM array_values_repeat_and_leave_defaults
  VAR a : ARRAY[0..6] OF Gain := [2(3.0), 2(), 4.0]; END_VAR
END_PROGRAM // a[1] = 3.0; a[2] = 1.5; a[4] = 4.0; a[6] = 1.5

PROGRAM array_values_without_brackets
  VAR a : ARRAY[1..2, 1..2] OF STRING(3) := 'a', 'b', 'c', 'd'; b : ARRAY[1..3] OF INT := 2(4), 5; END_VAR
END_PROGRAM // a[2,1] = 'c'; b[2] = 4; b[3] = 5

PROGRAM array_values_by_rows
  VAR a : ARRAY[1..2, 0..2] OF INT := [[1, 2, 3], [4, 2(6)]]; n : ARRAY[1..2] OF Row := [[9], [8, 7]]; END_VAR
END_PROGRAM // a[2,0] = 4; a[2,2] = 6; n[1][2] = 2; n[2][2] = 7

PROGRAM a_long_table
  VAR a : ARRAY[1..14] OF INT := [2(0), 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 2(11)]; END_VAR
END_PROGRAM // a[3] = 1; a[12] = 10; a[14] = 11

PROGRAM arrays_of_structures
  VAR a : ARRAY[-1..1] OF Point := [(x := 9), (y := 8)]; i : INT := -1; n : INT; END_VAR
  n := a[i].x + a[i + 1].y + a[i + 2].y;
END_PROGRAM // n = 19

PROGRAM the_last_index_runs_fastest
  VAR a : ARRAY[1..2, 5..7] OF INT := [1, 2, 3, 4, 5, 6]; i : SINT := 2; j : ULINT := 6; n : INT; END_VAR
  n := a[i, j];
END_PROGRAM // n = 5

PROGRAM assignment_copies
  VAR a, b : Line; r : Row; s : ARRAY[1..3] OF INT; END_VAR
  a.b.x := 30; b := a; a.b.x := 40; s := r; r[1] := 0;
END_PROGRAM // b.b.x = 30; s[1] = 1

PROGRAM enumerators_by_context_and_by_type
  VAR c : Colour := Green; l : Lamp2 := Green; a, b : BOOL; n : INT; d : Colour; END_VAR
  a := Green = c; b := l <> Lamp2#Green; d := Colour.Blue;
  CASE l OF Off: n := 1; Green, Lamp2.Amber: n := 2; END_CASE;
END_PROGRAM // a = TRUE; b = FALSE; n = 2; d = Blue

PROGRAM enumerators_are_numbers
  VAR a, b : DINT; c : Colour; t : ARRAY[Red..Blue] OF INT := [5, 6, 7]; m : Mask := Many; n : INT; END_VAR
  a := High; b := Blue + 1; c := 1; n := t[c] + m;
END_PROGRAM // a = 22; b = 3; c = Green; n = 206

PROGRAM an_enumeration_in_a_declaration
  VAR state : (Waiting, Moving) := Moving; END_VAR
  IF state = Moving THEN state := Waiting; END_IF;
END_PROGRAM // state = Waiting

PROGRAM constants_as_bounds_and_values
  VAR a : ARRAY[1..cells + last] OF BYTE; n, u : INT; y : INT := origin.y; s : STRING := CONCAT(greeting, '!'); END_VAR
  VAR CONSTANT last : INT := SHL(1, 2); END_VAR
  n := SIZEOF(a) + origin.x; u := UPPER_BOUND(a, 1) - LOWER_BOUND(a, 1);
END_PROGRAM // n = 10; u = 7; y = -1; s = 'hello!'

PROGRAM globals_with_and_without_var_external
  VAR_EXTERNAL total : DINT; END_VAR
  VAR seen : DINT; END_VAR
  total := total + 1; lamp := TRUE; seen := total;
END_PROGRAM // seen = 11; %QX3.1 = TRUE

PROGRAM a_local_hides_a_global
  VAR total : INT := 3; END_VAR
  total := total * 2;
END_PROGRAM // total = 6

PROGRAM located_variables_share_their_cell
  VAR a AT %MW7 : INT := -2; b AT %MW7 : WORD; AT %MD7 : DINT := 9; w : WORD; END_VAR
  w := b;
END_PROGRAM // w = 65534; %MD7 = 9

PROGRAM addresses_as_editors_write_them
  VAR i AT %I0.0 : BOOL := TRUE; w AT %IW0.1 : INT := 5; q AT %Q1.2 : BOOL; n : INT; END_VAR
  q := i; n := w; %QW9 := %IW0.1 + 1; %MX0.7 := %IX0.0;
END_PROGRAM // %QX1.2 = TRUE; n = 5; %QW9 = 6; %MX0.7 = TRUE; %IW1 = 5

PROGRAM a_located_array
  VAR a AT %MW20 : ARRAY[1..3] OF WORD; w : WORD; END_VAR
  a[3] := 8; w := %MW22;
END_PROGRAM // w = 8

PROGRAM a_constant_counts_repetitions
  VAR a : ARRAY[1..5] OF INT := [cells(7), 8]; END_VAR
END_PROGRAM // a[4] = 7; a[5] = 8

PROGRAM a_default_and_a_global_read_the_same_constant
  VAR x, y : INT; END_VAR
  x := marker.x; y := depth;
END_PROGRAM // x = 2; y = -1
