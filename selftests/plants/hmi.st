(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* Keeps values whose words are all alike, and counts the scans that find a client's otherwise. *)
PROGRAM Hmi
  VAR RETAIN
    setpoint AT %MD10 : DINT;
  END_VAR
  VAR
    shownWord AT %MW1023 : UINT;
    shown AT %MD0 : UDINT;
    shownLong AT %ML0 : ULINT;
    givenWord AT %QW1023 : UINT;
    givenNext AT %MW0 : UINT;
    given AT %MD1 : UDINT;
    scans AT %MD2 : UDINT;
    torn, changes : DINT;
    last : UDINT;
    spin : BOOL;
  END_VAR
  scans := scans + 1;
  shownWord := shownWord + 257;
  shown := UINT_TO_UDINT(shownWord) * 16#10001;
  shownLong := UDINT_TO_ULINT(shown) * 16#100000001;
  IF given / 65536 <> given MOD 65536 OR givenWord <> givenNext THEN
    torn := torn + 1;
  END_IF;
  IF given <> last THEN
    changes := changes + 1;
  END_IF;
  last := given;
  WHILE spin DO
    last := last + 1;
  END_WHILE;
END_PROGRAM

CONFIGURATION plant
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#1ms, PRIORITY := 1);
    PROGRAM main WITH cyclic : Hmi;
  END_RESOURCE
END_CONFIGURATION
