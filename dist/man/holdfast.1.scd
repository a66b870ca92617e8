; SPDX-License-Identifier: GPL-2.0-only OR MIT
holdfast(1) "Holdfast"

# NAME

holdfast - compile, simulate and control IEC 61131-3 programs

# SYNOPSIS

*holdfast* _COMMAND_ [_ARGUMENT_]...

# DESCRIPTION

Holdfast is a programmable logic controller whose every scan is a transaction.
This tool compiles programs, and commands the controller, *holdfastd*(8).

_FILE_... is source text and _APP_ an application file. Compiling takes a C
compiler; running an _APP_ does not. A _NAME_ is instance.variable, a global or
an address such as %QX0.1, in any letter case.

*holdfast* _COMMAND_ *--help* says which options a command takes.

# COMMANDS

## Without a controller

*check* _FILE_...
	Find the errors in a program.

*build* _FILE_... *-o* _APP_
	Compile a program. If that fails, an existing _APP_ stays as it was.

*sim* _FILE_...|_APP_ *--scans* _N_
	Run a program in simulated time, and print its variables.

*image* check|list|get|export|import _IMAGE_ ...
	Examine a store that no controller is using: its partition, a dump of
	persistent RAM or the soft device's folder. Only import modifies it.

## Programs

*run* [_FILE_...|_APP_]
	Be the controller, in the foreground. With no file, run the stored program.

*load* _FILE_...|_APP_
	Stop, replace the program and start. Retained values carry over by name and
	type.

*change* _FILE_...|_APP_
	Replace the program between two scans. Every value carries over.

*confirm*
	Keep a change that is on trial.

*undo*
	Go back to the program before the last change.

*start*
	Start the tasks.

*stop*
	Stop the tasks, and switch the outputs off.

*reset*
	Go back to the initial values, except for retained ones.

*switchover*
	Exchange the roles of a pair.

## Values

*get* _NAME_...
	Print variables, all from one committed state.

*set* _NAME_ _VALUE_
	Write a variable between two scans.

*force* _NAME_ _VALUE_
	Hold a variable at a value, whoever writes it.

*unforce* _NAME_
	End the forces on a variable and on its parts.

*watch* _NAME_...
	Show variables as they change.

*retained* export|import _FILE_
	Back up the retained values to standard output, or restore them.

*store* put|get|list|rm|format ...
	Keep files in the power-fail store.

## Diagnosis

*status*
	Show the state of the controller and its tasks.

*log*
	Print the controller's events, the oldest first.

*areas*
	Show the areas of the data memory, their instances and free ranges.

*digest*
	Print a digest of the whole data memory, to compare two nodes.

*trace*
	Explain each overrun and missed period. See *holdfast-trace*(1).

*doctor*
	Check the machine, and say how to mend it.

*relay*
	Serve *--host*, at the far end of ssh.

# OPTIONS

Options may stand anywhere before a *--*.

*--all*
	For unforce: every force, in place of a name.

*--cold*
	For run, load and reset: discard the retained data.

*--config* _FILE_
	For run: the settings. See *holdfast.ini*(5).

*--count* _N_
	For trace: end after so many reports.

*--csv*
	For watch: print a row for every scan.

*--device* kernel|soft
	For run: insist on the kernel module or on the soft device.

*--dialect* standard|openplc
	Whose rules to compile by, where they differ.

*--dry-run*
	For change: print the plan, and change nothing.

*--duration* _DURATION_
	For trace: end after so long, such as 30s.

*--erase*
	For store format: discard what the store holds.

*--events* _N_
	For trace: the most events in the timeline.

*--force*
	For switchover: make a lone standby the primary, even if it is not in step.
	Use it only when the other node is surely off.

*-h*, *--help*
	Explain the tool, or one command.

*--host* [_USER_@]_HOST_
	Command the controller on that machine, through *ssh*(1), and compile for
	its architecture.

*--json*
	Print JSON.

*-o*, *--output* _APP_
	For build: the application file to write.

*--persist*
	For force: keep it through restarts and power cuts.

*--print* _NAME_
	For sim: print this at the end, rather than everything.

*--priority*
	For store put: finish it even if the power fails.

*--retained*
	For get: every retained variable, in place of names.

*--scans* _N_
	For sim and watch: end after so many scans.

*--set* _NAME_=_VALUE_[@_SCAN_]
	For sim: write once, before that scan or else the first.

*--state* _DIR_
	The controller's folder.

*--stopped*
	For run: come up without starting the tasks.

*--target* _TRIPLET_
	For build: compile for a board, such as aarch64-linux-gnu.

*--task* _NAME_
	For watch: the task whose scans count.

*--timeline* _FILE_
	For trace: write a timeline that Perfetto opens.

*--trial* _DURATION_
	For change: undo it unless it is confirmed in time.

*--version*
	Print the release.

*--watchdog* _DURATION_
	For sim: the CPU time that a scan may take.

# EXIT STATUS

0 when done, 1 when refused or failed, and 2 for wrong usage.

# ENVIRONMENT

*HOLDFAST_STATE*
	The controller's folder, unless *--state* names it.

*HOLDFAST_CC*
	The C compiler.

*HOLDFAST_SSH*, *HOLDFAST_REMOTE*
	For *--host*: the commands in place of ssh here, and of holdfast there.

# FILES

_/var/lib/holdfast_
	The folder of the service's controller. Root reaches that one, and so does a
	user who has no folder of their own.

_~/.local/state/holdfast_
	The folder of a user's own controller. *XDG_STATE_HOME* moves it.

# EXAMPLES

```
cd @DOCDIR@/examples
holdfast sim bottle-filler.st --scans 1000 --print main.bottles
holdfast --host ops@press3 load bottle-filler.st
```

# SEE ALSO

*holdfastd*(8), *holdfast.ini*(5), and the manual:

```
@DOCDIR@/README.md
```
