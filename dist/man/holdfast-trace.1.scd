; SPDX-License-Identifier: GPL-2.0-only OR MIT
holdfast-trace(1) "Holdfast"

# NAME

holdfast-trace - explain why a controller's scans are late

# SYNOPSIS

*holdfast trace* [_OPTION_]...

# DESCRIPTION

This program does the work of *holdfast trace*, and lies beside that tool. For
each overrun and missed period it says where the time went, until it is
interrupted. The options are in *holdfast*(1).

It needs the kernel module, a kernel with BTF, and root or else *CAP_BPF* and
*CAP_PERFMON*.

# SEE ALSO

*holdfast*(1), and in the manual:

```
@DOCDIR@/docs/reference/tracing.md
```
