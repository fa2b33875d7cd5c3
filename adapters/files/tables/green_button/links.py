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
    """The fields of the blocks' reading type, plus the meter's kind of `service`."""
    blocks: list[Resource]


def _links_to(parent: Resource, child: Resource) -> bool:
    """Utilities link to the child, to its folder, or only put it below the parent's address."""
    prefixes = tuple(f"{link}/" for link in parent.links("self", "related"))
    return any(f"{link}/".startswith(prefixes) for link in child.links("self", "up"))


def _nearest_above(candidates: list[Resource], block: Resource) -> Resource | None:
    earlier = [one for one in candidates if one.position < block.position]
    return earlier[-1] if earlier else next(iter(candidates), None)


def _meter_names(meters: list[Resource]) -> dict[int, str]:
    """Maps each meter's position to its title, or to a number if the title is not unique."""
    keys = [(" ".join(one.links("title")), *one.links("self")) for one in meters]
    distinct = list(dict.fromkeys(keys))
    titles = [key[0] for key in distinct]
    names = {
        key: title if title and titles.count(title) == 1 else f"Meter {number}"
        for number, (key, title) in enumerate(zip(distinct, titles, strict=True), 1)
    }
    return {one.position: names[key] for one, key in zip(meters, keys, strict=True)}


def runs_of(resources: list[Resource], path: Path) -> list[Run]:
    """Groups blocks by their links or, failing that, by the file's order if it is unambiguous."""
    meters, readings, types = (
        [one for one in resources if one.kind == kind]
        for kind in ("usagepoint", "meterreading", "readingtype")
    )
    order = [one.kind for one in resources if one.kind in ("readingtype", "intervalblock")]
    types_lead = order[0] == "readingtype" and ("readingtype",) * 2 not in pairwise(order)
    names, runs = _meter_names(meters), dict[object, Run]()
    for block in (one for one in resources if one.readings):
        reading = _nearest_above([one for one in readings if _links_to(one, block)], block) or block
        meter = _nearest_above([one for one in meters if _links_to(one, reading)] or meters, block)
        forms = [one for one in types if _links_to(reading, one)] or types
        if any(one.fields != forms[0].fields for one in forms) and not types_lead:
            raise InputError(
                f"{path}, line {block.line}: nothing says which of the file's reading types "
                "these readings have. Download one meter at a time, or as CSV."
            )
        # Some files have no reading type, and give the unit and the meter in each block.
        fields = {k: text for k, text in block.fields.items() if k not in ("start", "duration")}
        fields |= form.fields if (form := _nearest_above(forms, block)) else {}
        fields["service"] = meter.fields.get("kind", "") if meter else fields.get("servicetype", "")
        name = names[meter.position] if meter else fields.get("servicepointid", "")
        key = (name, reading is block or reading.position, *fields.items())
        runs.setdefault(key, Run(name, fields, [])).blocks.append(block)
    return list(runs.values())
