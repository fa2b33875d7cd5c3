"""Which meter, and which type of reading, each block of intervals belongs to."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from adapters.files.tables.green_button.feed import Resource
from controller.errors import InputError


@dataclass
class Run:
    """Blocks of one meter's readings that have one type."""

    meter: str
    fields: dict[str, str]
    """Those of their reading type, with the meter's kind of `service`."""
    blocks: list[Resource]


def _leads_to(parent: Resource, child: Resource) -> bool:
    """Utilities link to the child, to its folder, or only put it below the parent's address."""
    prefixes = tuple(f"{link}/" for link in parent.links("self", "related"))
    return any(f"{link}/".startswith(prefixes) for link in child.links("self", "up"))


def _nearest_above(candidates: list[Resource], block: Resource) -> Resource | None:
    earlier = [one for one in candidates if one.position < block.position]
    return earlier[-1] if earlier else next(iter(candidates), None)


def _meter_names(meters: list[Resource]) -> dict[int, str]:
    """By their positions: each meter's title, or a number if the titles do not tell them apart."""
    keys = [(" ".join(one.links("title")), *one.links("self")) for one in meters]
    distinct = list(dict.fromkeys(keys))
    titles = [key[0] for key in distinct]
    return {
        one.position: key[0]
        if key[0] and titles.count(key[0]) == 1
        else f"Meter {distinct.index(key) + 1}"
        for one, key in zip(meters, keys, strict=True)
    }


def runs_of(resources: list[Resource], path: Path) -> list[Run]:
    """By the links, or where they fail by the file's order, if that leaves no doubt."""
    meters, readings, types = (
        [one for one in resources if one.kind == kind]
        for kind in ("usagepoint", "meterreading", "readingtype")
    )
    order = [one.kind for one in resources if one.kind in ("readingtype", "intervalblock")]
    types_lead = order[0] == "readingtype" and ("readingtype",) * 2 not in pairwise(order)
    names, runs = _meter_names(meters), dict[object, Run]()
    for block in (one for one in resources if one.readings):
        reading = _nearest_above([one for one in readings if _leads_to(one, block)], block) or block
        meter = _nearest_above([one for one in meters if _leads_to(one, reading)] or meters, block)
        forms = [one for one in types if _leads_to(reading, one)] or types
        if any(one.fields != forms[0].fields for one in forms) and not types_lead:
            raise InputError(
                f"{path}, line {block.line}: nothing says which of the file's reading types "
                "these readings have. Download one meter at a time, or as CSV."
            )
        # Some files have no reading type, and give the unit and the meter in each block.
        fields = {
            key: text for key, text in block.fields.items() if key not in ("start", "duration")
        }
        fields |= form.fields if (form := _nearest_above(forms, block)) else {}
        fields["service"] = meter.fields.get("kind", "") if meter else fields.get("servicetype", "")
        name = names[meter.position] if meter else fields.get("servicepointid", "")
        key = (name, reading is block or reading.position, *fields.items())
        runs.setdefault(key, Run(name, fields, [])).blocks.append(block)
    return list(runs.values())
