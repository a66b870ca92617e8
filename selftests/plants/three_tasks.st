(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(*
 * Three tasks that share globals, all in one page. Each counts at the start of its scan and again
 * at the end, and counts in its own "wrong" whatever it sees that a task must never see.
 *)
FUNCTION Burn : ULINT
  VAR_INPUT seed : ULINT; rounds : DINT; END_VAR
  VAR i : DINT; END_VAR
  Burn := seed;
  FOR i := 1 TO rounds DO
    Burn := Burn * 6364136223846793005 + 1442695040888963407;
  END_FOR;
END_FUNCTION

PROGRAM Quick
  VAR_EXTERNAL fastFirst, fastLast, slowFirst, slowLast : DINT; flags : BYTE; END_VAR
  VAR lamp AT %QX0.0 : BOOL; END_VAR
  VAR scans, wrong : DINT; noise : ULINT; END_VAR
  IF fastFirst <> scans OR flags.0 <> (scans MOD 2 = 1) OR lamp <> flags.0 THEN
    wrong := wrong + 1;
  END_IF;
  IF slowFirst <> slowLast OR flags.1 <> (slowLast MOD 2 = 1) THEN
    wrong := wrong + 1;
  END_IF;
  fastFirst := fastFirst + 1;
  noise := Burn(noise, 20000);
  scans := scans + 1;
  flags.0 := scans MOD 2 = 1;
  lamp := flags.0;
  fastLast := fastLast + 1;
END_PROGRAM

PROGRAM Greedy
  VAR_EXTERNAL hogFirst, hogLast : DINT; END_VAR
  VAR noise : ULINT; END_VAR
  hogFirst := hogFirst + 1;
  noise := Burn(noise, 1000000);
  hogLast := hogLast + 1;
END_PROGRAM

PROGRAM Patient
  VAR_EXTERNAL fastFirst, fastLast, slowFirst, slowLast : DINT; flags : BYTE; END_VAR
  VAR lamp AT %QX0.1 : BOOL; END_VAR
  VAR scans, wrong, seen : DINT; noise : ULINT; END_VAR
  IF slowFirst <> scans OR flags.1 <> (scans MOD 2 = 1) OR lamp <> flags.1 THEN
    wrong := wrong + 1;
  END_IF;
  seen := fastFirst;
  slowFirst := slowFirst + 1;
  flags.1 := NOT flags.1;
  noise := Burn(noise, 400000);
  IF fastLast <> seen THEN
    wrong := wrong + 1;
  END_IF;
  scans := scans + 1;
  lamp := flags.1;
  slowLast := slowLast + 1;
END_PROGRAM

CONFIGURATION plant
  VAR_GLOBAL
    fastFirst, slowFirst, hogFirst, fastLast, slowLast, hogLast : DINT;
    flags : BYTE;
  END_VAR
  RESOURCE cpu ON PLC
    TASK fast(INTERVAL := T#1ms, PRIORITY := 0);
    TASK hog(INTERVAL := T#13ms, PRIORITY := 1);
    TASK slow(INTERVAL := T#20ms, PRIORITY := 2);
    PROGRAM a WITH fast : Quick;
    PROGRAM b WITH hog : Greedy;
    PROGRAM c WITH slow : Patient;
  END_RESOURCE
END_CONFIGURATION
