from typing import Annotated, Any

from typer import Argument, Option

from cefctl.options import AsJson
from controller.errors import InputError

_HEADER = ("Object", "Name", "Value", "Units", "Priorities in use", "Flags", "Description")


def _cells(row: dict[str, Any]) -> list[str]:
    value = "" if row["value"] is None else f"{row['value']:.6g}"
    held = "" if row["priorities"] is None else ", ".join(map(str, row["priorities"])) or "none"
    cells = row["object"], row["name"], value, row["units"], held, row["flags"], row["description"]
    return ["".join(filter(str.isprintable, cell)) for cell in cells]


def bacnet_objects(
    address: Annotated[
        str, Argument(metavar="ADDRESS", help="The device's IPv4 address, with :PORT if not 47808.")
    ],
    instance: Annotated[int | None, Option(help="The device's number, if it asks for it.")] = None,
    network: Annotated[int | None, Option(help="An MS/TP network behind that address.")] = None,
    mac: Annotated[int | None, Option(help="The station on that network.")] = None,
    listen: Annotated[
        str, Option(metavar="ADDRESS", help="Our own address. Port 0 is any free one.")
    ] = "0.0.0.0:0",
    as_json: AsJson = False,
) -> None:
    """List a BACnet device's objects, to help with a bridge's mapping.

    Nothing is written or broadcast. An object with priorities can take a setpoint.
    """
    import asyncio

    from pydantic import ValidationError

    from adapters.bridges.kinds import missing_extra
    from adapters.bridges.outcomes import BridgeError
    from adapters.site.bridges.bacnet import DeviceSection
    from adapters.site.errors import describe
    from cefctl.reports.terminal import print_json, print_table

    try:
        from adapters.bridges.bacnet.listing import list_objects

        section = DeviceSection(address=address, instance=instance, network=network, mac=mac)
        rows = asyncio.run(list_objects(section, listen))
    except ModuleNotFoundError as error:
        raise missing_extra("bacnet", error) from error
    except ValidationError as error:
        raise InputError(f"{describe(error, DeviceSection)}.") from None
    except BridgeError as error:
        raise InputError(str(error)) from None
    if as_json:
        print_json({"objects": rows})
    else:
        print_table(f"The objects of {section.label}", _HEADER, map(_cells, rows))
