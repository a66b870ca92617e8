# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The binary interface: the public headers' numbers and layouts, and what the binaries export."""

import json
import re
import subprocess

from board import BUILD, Config
from plc import ROOT

INCLUDE = ROOT / "include"
COMPILE = ["-D_GNU_SOURCE", f"-I{INCLUDE}", f"-I{INCLUDE}/uapi"]
# A later release may raise these.
MAY_RISE = re.compile(r"__HF_A_.*|HF_A_.*MAX|HF_.*_VERSION")


def _output(*words, stdin=None):
    return subprocess.run(words, input=stdin, stdout=subprocess.PIPE, text=True, check=True,
                          timeout=120).stdout


def _declarations(includes):
    """Yields the name and clang's syntax tree of each of the project's top-level declarations."""
    tree = json.loads(_output("clang", *COMPILE, "-fsyntax-only", "-Xclang", "-ast-dump=json",
                              "-xc", "-", stdin=includes))
    for node in tree["inner"]:
        if node.get("name", "").startswith("hf_") and node.get("storageClass") != "static":
            yield node["name"], node


def write_assertions(scratch):
    """Returns a C file that compiles only against headers which agree with today's."""
    includes = "#include <stddef.h>\n\n" + "".join(
        f'#include "{path.relative_to(INCLUDE)}"\n' for path in sorted(INCLUDE.rglob("*.h")))
    numbers, others = [], []
    for name, body in sorted(re.findall(r"(?m)^#define (HF_\w+) (.+)", _output(
            "cc", *COMPILE, "-dM", "-E", "-", stdin=includes))):
        if body.startswith('"'):
            others.append(f"TEXT({name}, {body});")
        else:
            numbers.append(("VALUE", name, name))
    numbers += [("VALUE", call, call) for call in ("HF_VIEW_OFFSET(0)", "HF_VIEW_OFFSET(3)")]
    for name, node in _declarations(includes):
        parts = [part for part in node.get("inner", ()) if "name" in part]
        if node["kind"] == "FunctionDecl":
            others.append(f"FUNCTION({name}, {node['type']['qualType']});")
        elif node["kind"] == "EnumDecl":
            numbers += [("VALUE", part["name"], part["name"]) for part in parts]
        elif node.get("completeDefinition"):
            numbers.append(("SIZE", name, f"sizeof(struct {name})"))
            numbers += [("MEMBER", f"{name}, {part['name']}",
                         f"offsetof(struct {name}, {part['name']})",
                         f"sizeof(((struct {name} *)0)->{part['name']})")
                        for part in parts if part["kind"] == "FieldDecl"
                        and not re.match("reserved|pad", part["name"])]
    prints = "".join(
        f'printf("{"AT_LEAST" if MAY_RISE.fullmatch(subject) else macro}({subject}'
        f'{", %lld" * len(values)});\\n"{"".join(f", (long long)({v})" for v in values)});\n'
        for macro, subject, *values in numbers)
    _output("cc", *COMPILE, "-o", scratch / "print", "-xc", "-",
            stdin=f"{includes}#include <stdio.h>\nint main(void) {{\n{prints}}}\n")
    return f"{includes}\n{_output(scratch / 'print')}" + "".join(f"{line}\n" for line in others)


def check_assertions(path):
    """Returns the compiler's complaints about such a file."""
    macros = {
        "VALUE(name,n)": "(long long)(name) == n",
        "AT_LEAST(name,n)": "(name) >= n",
        "TEXT(name,text)": "!__builtin_strcmp(name, text)",
        "FUNCTION(name,...)": "__builtin_types_compatible_p(__typeof__(name), __VA_ARGS__)",
        "SIZE(name,n)": "sizeof(struct name) == n",
        "MEMBER(name,member,at,n)": "offsetof(struct name, member) == at && "
                                    "sizeof(((struct name *)0)->member) == n"}
    done = subprocess.run(
        ["cc", *COMPILE, "-fsyntax-only", "-xc", path,
         *(f"-D{head}=_Static_assert({test}, #name)" for head, test in macros.items())],
        capture_output=True, text=True, timeout=120, check=False)
    return done.returncode, done.stderr


def library_exports():
    """The shared library's name, and each of its symbols with its version."""
    library = BUILD / "lib/libholdfast.so.0"
    return [*re.findall(r"soname: \[.*\]", _output("readelf", "-d", library)),
            *re.findall(r" T (\S+)", _output("nm", "-D", "--defined-only", library))]


def module_exports():
    """The module's parameters with their types, its device-tree names and its tracepoints."""
    found = re.findall(rb"(?<=\0)(?:parmtype=|alias=|__tracepoint_holdfast_)[ -~]+",
                       Config(kernel="6.12").module.read_bytes())
    return sorted({text.decode() for text in found})
