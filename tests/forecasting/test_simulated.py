import numpy as np
import pytest

from adapters.files.history import read_history
from controller.units import KW_PER_TON, KWH_PER_MMBTU
from forecasting.errors import ForecastError
from forecasting.martingale import MartingaleLoads, error_sigmas
from forecasting.perfect import PerfectLoads
from tests.support.loads import assert_same, assert_sound, generated_loads, split

pytestmark = pytest.mark.slow

SIGMAS = {"cooling": 50.0, "heating": 20.0, "electric": 100.0}
TRUTH = generated_loads(days=200)


def electric_errors(truth, rows):
    model = MartingaleLoads(truth, SIGMAS, seed=1)
    bands = [model.predict(*split(truth, row))["electric"] for row in rows]
    actual = truth["electric"].to_numpy()
    errors = [b.mean - actual[row : row + len(b.mean)] for row, b in zip(rows, bands, strict=True)]
    return np.array(errors), bands[0]


@pytest.fixture(scope="module")
def hourly():
    return electric_errors(TRUTH, range(4000))


def test_martingale_error_is_one_sigma_at_an_hour_and_2_39_at_a_week(hourly):
    errors, band = hourly
    assert np.sqrt((errors**2).mean(axis=0))[[0, 167]] == pytest.approx([100, 239], rel=0.03)
    assert band.sigma[[0, 167]] == pytest.approx([100, 239], rel=0.002)
    assert errors[:, :6].sum(axis=1).std() == pytest.approx(band.cumulative_sigma[5], rel=0.06)


def test_martingale_is_revised_not_redrawn(hourly):
    errors, _ = hourly
    revision = errors[:-1, 24] - errors[1:, 23]
    assert revision.std() == pytest.approx(100 / np.sqrt(25), rel=0.05)


def test_martingale_is_the_same_after_a_restart_with_other_history_and_horizon():
    running = MartingaleLoads(TRUTH, SIGMAS, seed=7)
    for row in range(0, 400, 9):
        running.predict(*split(TRUTH, row, hours=24 if row < 100 else 200))
    asked = split(TRUTH, 300)
    assert_same(running.predict(*asked), MartingaleLoads(TRUTH[50:], SIGMAS, 7).predict(*asked))
    other = MartingaleLoads(TRUTH, SIGMAS, seed=8).predict(*asked)
    assert (other["electric"].mean != running.predict(*asked)["electric"].mean).all()


@pytest.mark.parametrize("minutes", [15, 30])
def test_shorter_steps_share_their_hours_error(hourly, minutes):
    parts = 60 // minutes
    errors, band = electric_errors(generated_loads(days=9, minutes=minutes), [0, 1])
    assert errors[0] == pytest.approx(np.repeat(hourly[0][0], parts))
    assert errors[1, :-1] == pytest.approx(errors[0, 1:])
    assert band.cumulative_sigma[parts - 1 :: parts] == pytest.approx(hourly[1].cumulative_sigma)


def test_martingale_is_never_negative():
    band = MartingaleLoads(TRUTH, {"heating": 1e5}, 0).predict(*split(TRUTH, 5))["heating"]
    assert_sound(band, 168)
    assert band.mean.min() == 0


def test_perfect_repeats_the_last_week_beyond_the_end_and_the_last_day_in_a_gap():
    truth = TRUTH[:400].drop(columns="heating")
    truth.iloc[360:370] = np.nan
    bands = PerfectLoads(truth).predict(*split(truth, 350))
    cooling = TRUTH["cooling"].to_numpy()
    parts = [cooling[350:360], cooling[336:346], cooling[370:400], cooling[232:350]]
    assert bands["cooling"].mean == pytest.approx(np.concatenate(parts))
    assert not bands["cooling"].sigma.any()
    assert not bands["heating"].mean.any()


@pytest.mark.parametrize("name", ["history.csv", "year-2016.csv"])
def test_error_one_is_the_papers_on_its_campus(stanford, name):
    truth = read_history(stanford / name, "America/Los_Angeles", 60)
    papers = [1600 * KW_PER_TON, 25 * KWH_PER_MMBTU, 850, 0, 0]
    assert list(error_sigmas(truth, 1).values()) == pytest.approx(papers, rel=0.005)
    assert list(error_sigmas(truth * 8, 0.125).values()) == pytest.approx(papers, rel=0.005)


@pytest.mark.parametrize("error", [-1, np.nan, np.inf])
def test_an_impossible_error_is_refused(error):
    with pytest.raises(ForecastError, match="0 or more"):
        error_sigmas(TRUTH, error)
