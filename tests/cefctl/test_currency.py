"""On a site that pays in euros, nothing that people read is in dollars."""

import json
import re

import pytest

from tests.support.planning import flat_history, write_events, write_rows, write_site

pytestmark = pytest.mark.slow

DOLLARS = re.compile(r".{0,60}(?:USD|\$(?!{)|[Dd]ollar).{0,30}")  # ${ is JavaScript
RUN = "--data history.csv --events events.csv --start 2025-07-15 --end 2025-07-16 --out out"
PROGRAMS = """
nomination = { "2025-07" = "500 kW" }
energy_payment = "0.1 USD/kWh"
aggregator_share = 0.1
"""


def in_report(path):
    """The page with its figures, but without Plotly's own script."""
    return re.sub(r"(?s)<script>\s*/\*\*\s*\* plotly\.js.*?</script>", "", path.read_text())


@pytest.mark.parametrize(
    "command",
    [
        "check --data history.csv --events events.csv",
        f"simulate {RUN} --forecast perfect",
        f"optimize {RUN}",
        f"sweep {RUN} --error 0.5,1 --trials 1 --jobs 1",
        "settle --meter history.csv --events events.csv --out out",
        "nominate --data history.csv --years 2025 --months jul --out out",
        "import history.csv --out out/history.csv",
    ],
    ids=lambda command: command.split()[0],
)
def test_no_command_speaks_of_dollars(cefctl, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    site = write_site(tmp_path, tariff='export_price = "9 USD/kWh"', cbp=PROGRAMS, horizon=12)
    site.write_text('currency = "EUR"' + site.read_text().replace("USD", "EUR"))
    history = flat_history().rename(columns={"price_usd_kwh": "price_eur_kwh"})
    write_rows(tmp_path / "history.csv", history.assign(grid_kw=11_000.0))
    write_events(tmp_path, ("2025-07-15", 14, 18))
    done = cefctl(*command.split(), "--site", site)
    assert done.code == 0, done.err
    summaries = [json.loads(path.read_text()) for path in tmp_path.glob("out/summary.json")]
    texts = [done.out, done.err, *map(in_report, tmp_path.glob("out/*.html")), str(summaries)]
    texts += [path.read_text() for path in tmp_path.glob("out/*.csv")]
    assert DOLLARS.findall("\n".join(texts)) == []
    assert "EUR" in "".join(texts)
