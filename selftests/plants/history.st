(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* Every value depends on every scan before it, and on the clock. It stands still after 1100. *)
PROGRAM History
  VAR
    n, i, rounds : DINT;
    noise : UDINT := 1;
    table : ARRAY[0..4095] OF UDINT;
    pulse : TON;
    pulses : CTU;
    waited : TIME;
  END_VAR
  IF n = 1100 THEN RETURN; END_IF;
  n := n + 1;
  pulse(IN := NOT pulse.Q, PT := T#70ms);
  pulses(CU := pulse.Q, R := FALSE, PV := 100);
  waited := waited + pulse.ET;

  (* The first scans are long, to be interrupted in. *)
  rounds := SEL(n <= 30, 100, 100000);
  FOR i := 1 TO rounds DO
    noise := noise * 1664525 + 1013904223;
    table[noise / 1048576] := table[noise / 1048576] + noise;
  END_FOR;
END_PROGRAM

CONFIGURATION plant
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#20ms, PRIORITY := 1);
    PROGRAM RETAIN main WITH cyclic : History;
  END_RESOURCE
END_CONFIGURATION
