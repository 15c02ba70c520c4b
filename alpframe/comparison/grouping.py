"""Part each run's parameters into the problem that it was set and the method that it tried."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from alpframe.tracking.record import Record

Config = dict[str, str]
Item = TypeVar("Item")

PREPARATION = (
    "data.standardize",
    "data.clip",
    "data.log_counts",
    "data.top_genes",
    "data.pca",
    "data.periodic",
)
TRAIN_ROWS, TARGET_NOISE = HANDICAPS = "data.train_rows", "data.target_noise"
"""They make a data set harder, and do not make it another one."""
_INCIDENTAL = ("seed", "scores", "score.code_digest", "task.figures")
_UNSET = ("null", "false")  # as good as absent, as a newer key is from an older run


@dataclass
class Entry:
    """A run's place in a comparison."""

    run: Record
    problem: Config
    """The parameters that decide what a score is measured against."""
    method: Config
    label: str = ""
    """The method's parameters that vary; the same on every problem."""


def entries(runs: Sequence[Record]) -> list[Entry]:
    """Place the runs. Those that differ only in keys without effect get the same place."""
    paths: dict[tuple[str, str], str] = {}
    without_kernel = {run.params.get("embedder") for run in runs if "kernel" in run.ineffective}
    # A stored run that records no such keys goes by other runs of the same components.
    known_idle = {_components(run): run.ineffective for run in runs if run.ineffective}
    placed = []
    for run in runs:
        if not run.params:  # its process died before it could say
            placed.append(Entry(run, {}, {}))
            continue
        params = _effective(run, run.ineffective or known_idle.get(_components(run), []))
        if "data.path" in params and run.digest:  # one file, however each sweep spelt its path
            params["data.path"] = paths.setdefault((run.data_name, run.digest), params["data.path"])
        has_kernel = params.get("embedder") not in {"given", *without_kernel}
        problem = {key: x for key, x in params.items() if _decides(key, params["task"], has_kernel)}
        placed.append(Entry(run, problem, {k: x for k, x in params.items() if k not in problem}))
    for of_task in grouped((x for x in placed if x.run.params), lambda x: x.problem["task"]):
        _label(grouped(of_task, lambda entry: identity(entry.method)))
    return placed


def identity(config: Config) -> Hashable:
    """Return what is equal for configs that mean the same."""
    return frozenset(item for item in config.items() if item[1] not in _UNSET)


def hardship(problem: Config) -> tuple[float, float]:
    """Return what sorts the problem with the most training rows and the least noise first."""
    rows, noise = (as_number(problem.get(key)) for key in HANDICAPS)
    return -(rows or math.inf), noise or 0


def as_number(text: str | None) -> float | None:
    """Return a parameter's value if it is a finite number."""
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def differences(configs: Sequence[Config], besides: Sequence[str] = ()) -> list[str]:
    """Describe each config by its values that vary; ``extender.mu`` varies within one extender."""

    def owner(config: Config, key: str) -> Hashable:
        parts = key.split(".")
        return key, *(config.get(".".join(parts[:depth])) for depth in range(1, len(parts)))

    values = defaultdict(set)
    for config in configs:
        for key, value in config.items():
            values[owner(config, key)].add(value)
    shown = [[key for key in config if len(values[owner(config, key)]) > 1] for config in configs]
    # Some are told apart only by keys that the others lack.
    for twins in grouped(range(len(configs)), lambda i: (*((k, configs[i][k]) for k in shown[i]),)):
        shared = set.intersection(*(set(configs[i]) for i in twins))
        for i in twins:
            own = [key for key, x in configs[i].items() if key not in shared and x not in _UNSET]
            shown[i] = sorted({*shown[i], *own})
    return [
        " ".join(f"{key}={config[key]}" for key in keys if key not in besides)
        for config, keys in zip(configs, shown, strict=True)
    ]


def method_labels(configs: Sequence[Config], run: Record) -> list[str]:
    """Name distinct methods by what varies; one in which nothing does, by a ``run``'s component."""
    grids = {key for config in configs for key in config if key.startswith("tune.")}
    labels = differences(configs, besides=("model_digest", *grids))
    if len(set(labels)) < len(labels):  # one path held several models, or one key several grids
        labels = differences(configs)
    labels = [*map(_with_its_extender, labels, configs)]
    fits = run.params["task"] != "embed"
    groups = ["extender" if fits and "extender" in config else "embedder" for config in configs]
    return [
        x or f"{group}={run.params.get(group)}" for x, group in zip(labels, groups, strict=True)
    ]


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    """Return the items with equal keys together, in the order of their first appearance."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _with_its_extender(label: str, config: Config) -> str:
    """Name the extender whose wrappers or parts vary, and say nothing of having no wrapper."""
    words = label.split(" ")
    is_composed = any(
        x.startswith(("wrap=", "extender.extender", "extender.members")) for x in words
    )
    if is_composed and "extender" in config and f"extender={config['extender']}" not in words:
        words.insert(0, f"extender={config['extender']}")
    return " ".join(word for word in words if word != "wrap=null")


def _effective(run: Record, ineffective: Sequence[str]) -> Config:
    idle = {*_INCIDENTAL, *ineffective}
    return {k: x for k, x in sorted(run.params.items()) if not {k, k.partition(".")[0]} & idle}


def _components(run: Record) -> Hashable:
    return tuple(run.params.get(group) for group in ("task", "kernel", "extender", "embedder"))


def _decides(key: str, task: str, has_kernel: bool) -> bool:
    group = key.partition(".")[0]
    if task != "extend":
        return key == "task" or (group == "data" and key not in PREPARATION)
    # The embedding itself is the truth, and how new rows reach it is the method.
    if key.startswith("embedder.extender"):
        return False
    return key == "task" or group in ("data", "embedder") or (group == "kernel" and has_kernel)


def _label(methods: list[list[Entry]]) -> None:
    labels = method_labels([same[0].method for same in methods], methods[0][0].run)
    for same, label in zip(methods, labels, strict=True):
        for entry in same:
            entry.label = label
