(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* Counts its scans twice, once at each end, and goes wrong in between when told to. *)
FUNCTION_BLOCK Spinner
  VAR_INPUT spin : BOOL; END_VAR
  VAR turns : DINT; END_VAR
  WHILE spin DO
    turns := turns + 1;
  END_WHILE;
END_FUNCTION_BLOCK

PROGRAM Counter
  VAR RETAIN first, last : DINT; label : STRING[20] := 'new'; END_VAR
  VAR fresh, share : DINT; divisor : DINT := 1; spin : BOOL; spinner : Spinner; END_VAR
  first := first + 1;
  spinner(spin := spin);
  share := first / divisor;
  fresh := fresh + 1;
  last := last + 1;
END_PROGRAM
