(* SPDX-License-Identifier: GPL-2.0-only OR MIT *)
(* plant.st after an online change: it has one more variable and one more instance. *)
TYPE
  Phase : (Idle, Filling, Capping);
  Percent : INT (0..100);
  Recipe : STRUCT volume : DINT; temperature : REAL; label : STRING[7]; END_STRUCT;
END_TYPE

FUNCTION_BLOCK Meter
  VAR_INPUT add : DINT; END_VAR
  VAR RETAIN total : DINT := 100; END_VAR
  total := total + add;
END_FUNCTION_BLOCK

PROGRAM Keeper
  VAR_EXTERNAL batches : UDINT; END_VAR
  VAR RETAIN
    done : BOOL;
    tiny : SINT; small : INT; medium : DINT := 5; large : LINT; huge : ULINT;
    octet : BYTE; mask : LWORD; ratio : REAL; precise : LREAL;
    span : TIME; day : DATE; hour : TOD; moment : DT;
    text : STRING[20] := 'none'; wide : WSTRING[8];
    state : Phase; share : Percent;
    grid : ARRAY[1..2, -1..1] OF INT;
    recipes : ARRAY[0..1] OF Recipe;
    cell AT %MW3 : UINT;
    target : POINTER TO DINT;
    soak : TON;
  END_VAR
  VAR
    go : BOOL; x, y : INT; through, valve : DINT; answer AT %QW0 : INT;
    flow : Meter;
    added : DINT := 11;
    fetched : Recipe;
    save : STORE_WRITE := (NAME := 'recipes/cola');
    fetch : STORE_READ := (NAME := 'recipes/cola');
  END_VAR
  IF go AND NOT done THEN
    done := TRUE;
    tiny := -128; small := -12345; medium := 6 * 7; large := -9000000000;
    huge := 18446744073709551615;
    octet := 16#A5; mask := SHL(LWORD#1, 40); ratio := 1.5; precise := -0.1;
    span := T#1h + T#2s500ms; day := D#2024-02-29; hour := TOD#23:59:30.5;
    moment := DT#2031-12-31-06:07:08;
    text := CONCAT('it$'s ', 'kept'); wide := "Größe";
    state := Capping; share := 99;
    FOR x := 1 TO 2 DO
      FOR y := -1 TO 1 DO grid[x, y] := 10 * x + y; END_FOR;
    END_FOR;
    recipes[1].volume := 330; recipes[1].temperature := 4.25; recipes[1].label := 'cola';
    cell := 65000; target := ADR(medium); batches := 4000000000;
    flow(add := 23);
  END_IF;
  soak(IN := done, PT := T#30ms);
  IF done THEN through := target^; END_IF;
  valve := 0;
  answer := small + 12352;
  save(EXECUTE := go, DATA := ADR(recipes[1]), SIZE := SIZEOF(recipes[1]));
  fetch(DATA := ADR(fetched), SIZE := SIZEOF(fetched));
END_PROGRAM

PROGRAM Extra
  VAR scans : DINT; END_VAR
  scans := scans + 1;
END_PROGRAM

CONFIGURATION plant
  VAR_GLOBAL RETAIN batches : UDINT; END_VAR
  RESOURCE cpu ON PLC
    TASK cyclic(INTERVAL := T#10ms, PRIORITY := 1);
    PROGRAM main WITH cyclic : Keeper;
    PROGRAM extra WITH cyclic : Extra;
  END_RESOURCE
END_CONFIGURATION
