"""Share out a file's columns: features, target, ids and the rest."""

import re
from collections.abc import Mapping
from typing import Any

from alpframe.data.columns.index_and_totals import counters, counts_rows, index_columns, own_ids
from alpframe.data.columns.names import select, select_one
from alpframe.data.frames import Frame
from alpframe.data.readers import Source
from alpframe.data.wording import listing

ROLES = ("target", "weight", "groups", "drop", "coordinates", "id", "features", "categorical")
_NO_FEATURES = ROLES[:6]
_BARCODE = re.compile("[ACGT]{12}")
# Under such a name, 1, 2, 3, ... is a quantity that was measured at even steps. Of the symbols,
# i and n count, and X is R's name for row names.
_AXIS = re.compile(
    r"^(?!(i|n|(?-i:X))$)[a-z]\d*( ?[(\[].*)?$|\b(time\w*|sec(ond)?|min(ute)?|hour|day|week|month|"
    r"quarter|year|period|step|frame|cycle|epoch|age|depth|distance|position|angle|dose)s?\b",
    re.IGNORECASE,
)
_SINGLE = {"weight": "data.weight", "groups": "data.groups", "id": "task.id_column"}


def assign_roles(
    selectors: Mapping[str, Any], source: Source, cells: Frame, notes: list[str]
) -> dict[str, list[str]]:
    """Resolve the settings that pick columns. A column with another role is no feature."""
    index = index_columns(source.columns, cells)
    columns, extras = [name for name in source.columns if name not in index], index + source.extras
    try:
        roles = {role: _chosen(role, selectors.get(role), columns, extras) for role in ROLES}
    except ValueError as error:
        raise ValueError(" ".join([str(error), *notes, source.hint]).strip()) from None
    if selectors.get("target") is None and source.target:
        roles["target"] = source.target
    taken = {name for role in _NO_FEATURES for name in roles[role]}
    usual = [name for name in columns if name not in source.outputs]
    offered = usual if selectors.get("features") is None else roles["features"]
    features = [name for name in offered if name not in taken]
    spoken_for = taken.union(features, [source.ids or ""])
    if ignored := [name for name in source.outputs + extras if name not in spoken_for]:
        notes.append(f"Left out {listing(ignored)}: an index or annotations (data.features).")
    if not features:
        problem = f"No column is left as a feature; the columns are {listing(columns + extras)}."
        raise ValueError(" ".join([problem, *notes]))
    if source.named and selectors.get("features") is None:
        features = _without_counters(features, roles["categorical"], source, cells, notes)
    notes += _doubts(features, source, cells)
    if not roles["id"] and (ids := source.ids or own_ids(source.columns, cells)):
        roles["id"] = [ids] if ids not in roles["target"] else []
    return roles | {"features": features, "columns": columns}


def _chosen(role: str, selector: Any, columns: list[str], extras: list[str]) -> list[str]:
    if role not in _SINGLE:
        return select(f"data.{role}", selector, columns, extras)
    name = select_one(_SINGLE[role], selector, columns, extras)
    return [] if name is None else [name]


def _without_counters(
    features: list[str], labels: list[str], source: Source, cells: Frame, notes: list[str]
) -> list[str]:
    """A counter keeps its position among the columns, so that data.target=3 means what it shows."""
    found = [name for name in counters(features, cells) if name not in (*labels, source.time)]
    if len(found) == len(features):
        return features
    axes = [name for name in found if _AXIS.search(name.replace("_", " "))]
    if axes:
        notes.append(f"{listing(axes)} counts the rows, and is a feature (data.drop removes it).")
    if dropped := [name for name in found if name not in axes]:
        notes.append(f"Left out {listing(dropped)}: it only counts the rows (data.features).")
    return [name for name in features if name not in dropped]


def _doubts(features: list[str], source: Source, cells: Frame) -> list[str]:
    if not source.named and features[0] == "0" and counts_rows(cells["0"]):
        return ["Column 0 counts the rows. If it is a saved index, set data.drop=0."]
    if features[0] == source.time:
        return [f"{source.time!r} is a feature too; data.drop=0 leaves it out."]
    if len(features) > 3 and all(map(_BARCODE.search, features[-3:])):
        return [
            "The columns are named like cells. If they are the samples, set data.transpose=true."
        ]
    return []
