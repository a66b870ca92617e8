// SPDX-License-Identifier: GPL-2.0-only OR MIT
// Saves and fetches a recipe when told to. One buffer lies before the blocks, and one after them.
TYPE Recipe : STRUCT volume : DINT; label : STRING[7]; END_STRUCT; END_TYPE

PROGRAM Recipes
  VAR
    edited : Recipe := (volume := 330, label := 'cola');
    save : STORE_WRITE := (NAME := 'recipe');
    fetch : STORE_READ := (NAME := 'recipe');
    fetched : Recipe := (volume := -1, label := 'none');
    fence : DINT := 77;
    into_edited : BOOL;
    seen : DINT; // fetched.volume in the first scan that showed DONE
  END_VAR
  save(DATA := ADR(edited), SIZE := SIZEOF(edited));
  fetch.DATA := ADR(fetched);
  IF into_edited THEN
    fetch.DATA := ADR(edited);
  END_IF;
  fetch(SIZE := SIZEOF(fetched));
  IF fetch.DONE AND seen = 0 THEN
    seen := fetched.volume;
  END_IF;
END_PROGRAM
