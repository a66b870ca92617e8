; SPDX-License-Identifier: GPL-2.0-only OR MIT
holdfast-trace(1) "Holdfast"

# NAME

holdfast-trace - explain why a controller's scans are late

# SYNOPSIS

*holdfast trace* [_OPTION_]...

# DESCRIPTION

*holdfast trace* runs this program, which is installed in the same folder. It
reports where the time went in each overrun and missed period, until it is
interrupted. *holdfast*(1) lists the options.

It needs the kernel module, a kernel with BTF, and root or else *CAP_BPF* and
*CAP_PERFMON*.

# SEE ALSO

*holdfast*(1), and in the manual:

```
@DOCDIR@/docs/reference/tracing.md
```
