from dataclasses import asdict
from pathlib import Path

from adapters.site import load_site
from cefctl.commands.check.bridges import check_bridges
from cefctl.commands.check.broker import check_broker
from cefctl.commands.check.data import check_events, check_history
from cefctl.commands.check.finding import Finding
from cefctl.commands.check.site import check_settings
from cefctl.reports.terminal import print_json
from controller.errors import InputError


def check_site(
    site: Path,
    data: Path | None,
    events: Path | None,
    mqtt: str | None,
    listen: float,
    *,
    tries_bridges: bool = True,
) -> list[Finding]:
    """Run the checks. A file that cannot be read at all raises `InputError`."""
    config = load_site(site)
    findings = [*check_settings(config, site)]
    if data:
        findings += check_history(config.site, data)
    if events:
        findings += check_events(config.site, events)
    if mqtt:
        findings += check_broker(config, mqtt, listen)
    if tries_bridges:
        findings += check_bridges(config)
    return findings


def present(findings: list[Finding], as_json: bool) -> None:
    """Print the findings, then raise any errors so that the command fails."""
    errors = [finding.message for finding in findings if finding.level == "error"]
    warnings = [finding.message for finding in findings if finding.level == "warning"]
    if as_json:
        listed = [asdict(finding) for finding in findings]
        print_json({"ok": not errors, "errors": errors, "warnings": warnings, "findings": listed})
    else:
        for finding in findings:
            if finding.level != "error":
                print(f"{'OK' if finding.level == 'ok' else 'Warning'}: {finding.message}")
        if not errors:
            print(f"{len(warnings)} warning(s)." if warnings else "Nothing looks wrong.")
    if errors:
        raise InputError("\n".join(errors))
