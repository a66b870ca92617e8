# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Random programs, random edits to them, and a model of what their values should be afterwards."""

import copy
from dataclasses import dataclass, field

RANGES = {"SINT": (-2**7, 2**7), "INT": (-2**15, 2**15), "DINT": (-2**31, 2**31),
          "LINT": (-2**63 + 1, 2**63), "USINT": (0, 2**8), "UINT": (0, 2**16), "BYTE": (0, 2**8),
          "WORD": (0, 2**16), "REAL": (-2**20, 2**20), "LREAL": (-2**20, 2**20)}
WIDER = {"SINT": ["INT", "DINT", "LINT", "REAL", "LREAL"], "INT": ["DINT", "LINT", "REAL", "LREAL"],
         "DINT": ["LINT", "LREAL"], "USINT": ["UINT", "INT", "DINT", "LINT", "REAL", "LREAL"],
         "UINT": ["DINT", "LINT", "REAL", "LREAL"], "BYTE": ["WORD"], "REAL": ["LREAL"]}
STRINGS = {"STRING[3]": 3, "STRING[6]": 6, "STRING[20]": 20}
LEAVES = [*RANGES, *STRINGS, "BOOL"]

# The pointer leads into a structure that is edited, from an instance that never is.
WATCHER = """
PROGRAM Watcher
  VAR p : POINTER TO DINT := ADR(anchor.mark); seen : DINT; END_VAR
  seen := p^;
END_PROGRAM
"""


def random_value(rng, kind):
    if kind in STRINGS:
        return "".join(rng.choices("abcdef", k=rng.randint(0, STRINGS[kind])))
    return rng.random() < 0.5 if kind == "BOOL" else rng.randrange(*RANGES[kind])


def literal(kind, value):
    if kind in STRINGS:
        return f"'{value}'"
    return f"{value}.0" if "REAL" in kind else str(value).upper()


def parse(kind, text):
    if kind in STRINGS:
        return text.strip("'")
    if "REAL" in kind:
        return float(text)
    return {"TRUE": True, "FALSE": False}[text] if kind == "BOOL" else int(text)


def survives(old, new, value, undo):
    """Whether a value carries from one elementary type to another."""
    if old in STRINGS and new in STRINGS:
        return len(value) <= STRINGS[new]
    if undo and old in WIDER.get(new, []):
        return "REAL" in new or RANGES[new][0] <= value < RANGES[new][1]
    return old == new or new in WIDER.get(old, [])


@dataclass
class Variable:
    name: str
    kind: str
    bounds: range = None
    initial: object = None
    retain: bool = False
    fixed: bool = False

    def declaration(self):
        array = f"ARRAY[{self.bounds[0]}..{self.bounds[-1]}] OF " if self.bounds else ""
        value = "" if self.initial is None else f" := {literal(self.kind, self.initial)}"
        return f"{self.name} : {array}{self.kind}{value};"


@dataclass
class Plant:
    """Scopes are structures, a block, programs and the globals. Instances have a scope and task."""

    scopes: dict = field(default_factory=lambda: {
        "Inner": [Variable("i", "INT", fixed=True)],
        "Anchored": [Variable("head", "BOOL", fixed=True), Variable("mark", "DINT", fixed=True)],
        "Unit": [], "First": [], "Second": [],
        "globals": [Variable("anchor", "Anchored", fixed=True)]})
    instances: dict = field(default_factory=lambda: {"one": ("First", "fast"),
                                                     "two": ("Second", "slow")})
    intervals: dict = field(default_factory=lambda: {"fast": 5, "slow": 10, "extra": 20})

    def source(self):
        def block(word, scope):
            return "".join(f"  {word}{' RETAIN' * v.retain} {v.declaration()} END_VAR\n"
                           for v in self.scopes[scope])

        text = ""
        for name in ("Inner", "Anchored"):
            members = " ".join(v.declaration() for v in self.scopes[name])
            text += f"TYPE {name} : STRUCT {members} END_STRUCT END_TYPE\n"
        text += block("VAR_GLOBAL", "globals") + WATCHER
        text += f"FUNCTION_BLOCK Unit\n{block('VAR', 'Unit')};\nEND_FUNCTION_BLOCK\n"
        for name in ("First", "Second"):
            text += f"PROGRAM {name}\n{block('VAR', name)};\nEND_PROGRAM\n"
        text += "CONFIGURATION Works RESOURCE Cpu ON PLC\n"
        tasks = {"fast"} | {task for _, task in self.instances.values()}
        for priority, (task, interval) in enumerate(self.intervals.items()):
            if task in tasks:
                text += f"  TASK {task}(INTERVAL := T#{interval}ms, PRIORITY := {priority});\n"
        for name, (scope, task) in {"watch": ("Watcher", "fast"), **self.instances}.items():
            text += f"  PROGRAM {name} WITH {task} : {scope};\n"
        return text + "END_RESOURCE END_CONFIGURATION\n"

    def roots(self):
        return self.scopes["globals"] + [Variable(name, scope)
                                         for name, (scope, _) in self.instances.items()]

    def leaves(self, variables=None, prefix=""):
        """The path, type and initial value of each."""
        for v in self.roots() if variables is None else variables:
            for index in [f"[{i}]" for i in v.bounds] if v.bounds else [""]:
                if v.kind in self.scopes:
                    yield from self.leaves(self.scopes[v.kind], f"{prefix}{v.name}{index}.")
                else:
                    zero = "" if v.kind in STRINGS else 0
                    yield f"{prefix}{v.name}{index}", v.kind, v.initial or zero

    def shape(self, variable):
        """All that decides where an instance lies."""
        inside = [(v.name, v.retain, self.shape(v)) for v in self.scopes.get(variable.kind, [])]
        return variable.kind, variable.bounds, inside, self.instances.get(variable.name)


class Editor:
    def __init__(self, rng):
        self.rng = rng

    def retype(self, scope, variable):
        inside = {"Inner": [], "Anchored": ["Inner"], "Unit": ["Inner"]}.get(scope,
                                                                             ["Inner", "Unit"])
        variable.kind = self.rng.choice(LEAVES + inside * 3)
        variable.bounds = self.bounds() if self.rng.random() < 0.35 else None
        plain = variable.kind in LEAVES and not variable.bounds
        variable.initial = random_value(self.rng, variable.kind) if plain else None

    def bounds(self):
        low = self.rng.randint(-1, 2)
        return range(low, low + self.rng.randint(1, 4))

    def add(self, plant, scope):
        # Names come from a small pool, so that one that was removed comes back.
        variables = plant.scopes[scope]
        name = f"{scope[0].lower()}{self.rng.randrange(9)}"
        if all(v.name != name for v in variables):
            structure = scope in ("Inner", "Anchored")
            variable = Variable(name, "", retain=not structure and self.rng.random() < 0.2)
            self.retype(scope, variable)
            variables.insert(self.rng.randint(scope == "Anchored", len(variables)), variable)

    def edit_variable(self, plant, scope):
        variables = plant.scopes[scope]
        loose = [v for v in variables if not v.fixed]
        how = self.rng.choice(["add", "widen"] * 2 + ["remove", "retype", "resize", "move"])
        if how == "add" or not loose:
            self.add(plant, scope)
            return
        variable = self.rng.choice(loose)
        if how == "retype":
            self.retype(scope, variable)
        elif how == "resize" and variable.bounds:
            variable.bounds = self.bounds()
        elif how == "widen" and variable.kind in WIDER:
            variable.kind = self.rng.choice(WIDER[variable.kind])
        elif how == "widen" and variable.kind in STRINGS:
            variable.kind, variable.initial = self.rng.choice(list(STRINGS)), None
        elif how in ("remove", "move"):
            variables.remove(variable)
            if how == "move":
                variables.append(variable)

    def edit_configuration(self, plant):
        name = self.rng.choice(["one", "two", "three", "four"])
        task = self.rng.choice(list(plant.intervals))
        how = self.rng.choice(["place", "place", "remove", "interval"])
        if how == "place":
            scope = plant.instances.get(name, [self.rng.choice(["First", "Second"])])[0]
            plant.instances[name] = scope, task
        elif how == "remove":
            plant.instances.pop(name, None)
        else:
            plant.intervals[task] = self.rng.choice([5, 10, 20])

    def first(self):
        plant = Plant()
        for scope in list(plant.scopes) * 3:
            self.add(plant, scope)
        return plant

    def edited(self, plant):
        plant = copy.deepcopy(plant)
        for scope in self.rng.sample(list(plant.scopes), 2) * 2:
            self.edit_variable(plant, scope)
        if self.rng.random() < 0.5:
            self.edit_configuration(plant)
        return plant
