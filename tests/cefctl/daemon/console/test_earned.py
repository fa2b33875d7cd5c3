"""What it earned, held against a backtest of the same hours."""


def test_there_is_nothing_to_show_without_measured_hours(served_with):
    live = served_with(history=False, forecast="learned")
    live.tick(0)
    assert live.api.view("earned") is None
    assert live.api.view("shift")["log"] == []
