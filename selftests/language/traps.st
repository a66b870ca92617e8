// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Each branch must stop the scan, on its own line, with the message in its comment.

TYPE Big : ARRAY[0..999] OF LINT; END_TYPE

FUNCTION Touch : INT
  VAR_IN_OUT x : DINT; END_VAR // 13: is out of range in Touch
  x := 1;
END_FUNCTION

FUNCTION Spin : INT
  VAR_INPUT forever : BOOL; END_VAR
  REPEAT Spin := Spin + 1; UNTIL NOT forever END_REPEAT; // 21: no end after 50ms of CPU time (--watchdog) in Spin
END_FUNCTION

FUNCTION_BLOCK Jumper
again: LD TRUE
  JMPC again // 24: no end after 50ms of CPU time (--watchdog) in Jumper
END_FUNCTION_BLOCK

PROGRAM Traps
  VAR
    which, zero, i : INT; u : ULINT := 18446744073709551615; l : LINT; t : TIME; d : DATE;
    a : ARRAY[-1..3] OF INT; m : ARRAY[1..2, 1..2] OF INT; percent : INT(0..100);
    p : POINTER TO DINT; big : POINTER TO Big; timers : ARRAY[1..2] OF TON; jumper : Jumper;
  END_VAR
  CASE which OF
  1: i := 1 / zero; // 1: division by zero in Traps
  2: u := u / INT_TO_ULINT(zero); // 2: division by zero
  3: t := t / INT_TO_REAL(zero); // 3: division by zero
  4: i := a[zero + 4]; // 4: index 4 is out of range
  5: a[zero - 2] := 1; // 5: index -2 is out of range
  6: i := m[1, zero + 3]; // 6: index 3 is out of range
  7: i := a[u]; // 7: is out of range
  8: timers[zero](); // 8: index 0 is out of range
  9: percent := zero + 101; // 9: value 101 is out of range
  10: i := MUX(zero + 2, 1, 2); // 10: value 2 is out of range
  11: p^ := 1; // 11: null pointer
  12: p := 16#FFFFFFFE; p^ := 1; // 12: pointer 16#FFFFFFFE is out of range
  13: p := ADR(l) + 1; Touch(p^);
  14: l := big^[999]; // 14: null pointer
  15: big := ADR(l); l := big^[zero + 1000]; // 15: index 1000 is out of range
  16: p := 8; l := p^; // 16: pointer 16#8 is out of range
  17: p := ADR(l); l := p[LINT#1073741824]; // 17: null pointer
  18: d := CONCAT_DATE(2023, 2, zero + 29); // 18: value 29 is out of range
  20: WHILE zero = 0 DO i := i + 1; END_WHILE; // 20: no end after 50ms of CPU time (--watchdog) in Traps
  21: i := Spin(FALSE) + Spin(TRUE);
  22: FOR i := 1 TO 2 DO i := 1; END_FOR; // 22: no end after
  23: FOR i := 1 TO 2 BY zero DO l := l + 1; END_FOR; // 23: no end after
  24: jumper();
  END_CASE;
END_PROGRAM
