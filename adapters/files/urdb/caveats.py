"""Warnings about the parts of a URDB record that cefctl does not bill as the utility would."""

from collections.abc import Iterator

from adapters.files.urdb.record import Record, Tier, is_blank

_NOT_BILLED = {
    "demandreactivepowercharge": "a charge for reactive power",
    "mincharge": "a minimum charge",
    "minmonthlycharge": "a minimum monthly charge",
    "annualmincharge": "a minimum yearly charge",
    "fixedchargeeaaddl": "a fixed charge for each further meter",
}
_REMARKS = ("attrs", "comments")
# These fields only identify the rate and say who is eligible for it.
_DESCRIPTIVE = """
_id label uri name utility eiaid country sector servicetype description source sourceparent
sourcereference revisions approved is_default isdefault startdate enddate latest_update supersedes
supercedes phasewiring voltagecategory voltageminimum voltagemaximum voltagemin voltagemax
mindemand maxdemand demandmin demandmax demandhist minenergy maxenergy energymin energymax
energyhist peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory peakkwhusagemin
peakkwhusagemax peakkwhusagehistory demandunit flatdemandunit demandrateunit coincidentrateunit
fixedchargeunit minchargeunit usenetmetering dgrules energytoulabels demandtoulabels demandlabels
energyweekdayschedule energyweekendschedule demandweekdayschedule demandweekendschedule
flatdemandmonths coincidentrateschedule
""".split()  # noqa: SIM905


def tier_caveats(record: Record, name: str, periods: list[list[Tier]]) -> Iterator[str]:
    spelled = record.spelled.get(name, name)
    if any(len(tiers) > 1 or any(tier.get("max") for tier in tiers) for tiers in periods):
        yield (
            f"has tiers in {spelled}, which are not modelled. All use is priced at the last tier, "
            "where a large site's next kW or kWh falls, so the bill differs by the earlier tiers."
        )
    if any(not is_blank(tier.get("sell")) for tiers in periods for tier in tiers):
        yield f"has sell rates in {spelled}, which are not modelled: exports earn the buying price."
    known = {"rate", "adj", "max", "sell", "unit"}
    if others := sorted({k for tiers in periods for t in tiers for k in t if t[k]} - known):
        yield f"has {', '.join(others)} in {spelled}, which cefctl does not know and does not bill."


def unread_caveats(record: Record) -> Iterator[str]:
    """Names every field that was never read, so it must be called last."""
    names = [name for name, value in record.fields.items() if not is_blank(value)]
    left = [name for name in names if name not in record.used and name not in _DESCRIPTIVE]
    for name in left:
        if name in _NOT_BILLED:
            given = f"{record.spelled[name]} = {str(record.get(name))[:20]}"
            yield f"has {_NOT_BILLED[name]} ({given}), which is not modelled or billed."
    if remarks := [record.spelled[name] for name in left if name.endswith(_REMARKS)]:
        yield f"has remarks that may name riders or discounts. Read them: {', '.join(remarks)}."
    unknown = [record.spelled[n] for n in left if n not in _NOT_BILLED and not n.endswith(_REMARKS)]
    if unknown:
        yield f"has fields that cefctl does not know and does not bill: {', '.join(unknown)}."
