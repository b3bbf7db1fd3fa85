"""Composites over time on real data: what the dependence across leads is worth."""

import fieldcast as fc
from fieldcast.support.files import data_folder

SHOWN = ["crps", "coverage", "spread", "rmse"]
METHODS = ["raw", "auto", "auto:ecc", "auto:schaake", "spatial-auto"]


def show(title, results):
    table = results.scores[SHOWN].assign(
        p_against_raw=results.scorecard("raw").loc["crps", "p_reference"]
    )
    print(f"{title}: {results.extent()}\n{table.round(3).to_string()}\n")


def three_days_of_rain():
    data = fc.open("east-africa-rain").of_systems(["ECMWF"])
    region = fc.Region.box("Every gauge", -180, -60, 180, 60)
    when = {"over": "24h..72h", "time_statistic": "sum", "statistic": "mean"}
    results = fc.backtest(data, METHODS, area=region, start="2010-11-01", **when)
    show("East Africa, mean three-day total", results)


def strongest_wind():
    when = {"over": "2h..13h", "time_statistic": "max", "statistic": "max"}
    # Most runs lack their first hour.
    data = fc.open(data_folder() / "wind/airports_2021.csv", lead="2h..13h", window=240)
    names = [name for name in METHODS if name != "auto:ecc"]  # a single run has no rank order
    show("Two airports, strongest wind in 12 h", fc.backtest(data, [*names, "dgop"], **when))


def main():
    three_days_of_rain()
    strongest_wind()


if __name__ == "__main__":
    main()
