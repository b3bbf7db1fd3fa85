"""One hourly series, written in many ways: a perfect forecast scores 0, or is refused in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fieldcast import FieldcastError, load
from tests.files import values
from tests.grib import message

HOUR = pd.Timedelta("1h")
# The clocks of Europe go forward on 31 March.
ORIGIN, HOURS, RUN = pd.Timestamp("2024-03-29"), 120, 48
ZONES = ("UTC", "Europe/Vienna", "America/Denver", "Asia/Kolkata", "Pacific/Auckland")
CELLS = {"lat": [51.0, 50.0], "lon": [-1.0, 0.0, 1.0]}
STEP_TYPES = {"sum": "accum", "mean": "avg", "max": "max", "min": "min"}
METHODS = {"sum": "sum", "mean": "mean", "max": "maximum", "min": "minimum"}
NAMES = {"sum": "rain", "mean": "temperature", "max": "tmax", "min": "tmin"}


def hourly(rng, reduction):
    if reduction == "sum":
        return (rng.gamma(0.8, 3, HOURS) * (rng.random(HOURS) < 0.7)).round(1)
    return rng.normal(280, 4, HOURS).round(1)


@dataclass
class Writing:
    """How one side is written. `bucket` is the hours after which its values start afresh."""

    reduction: str
    observed: bool
    kind: str
    step: int
    bucket: int
    stamp: str
    zone: str

    @classmethod
    def drawn(cls, rng, reduction, observed):
        kind = str(rng.choice(["grib", "bounds", "netcdf", "table"]))
        step = bucket = int(rng.choice([3, 6, 12, 24] if kind == "grib" else [1, 3, 6, 12, 24]))
        states_intervals = kind in ("grib", "bounds")
        if (
            reduction == "sum" or (reduction == "mean" and states_intervals)
        ) and rng.random() < 0.5:
            bucket = int(rng.choice([n for n in (6, 12, 24, HOURS) if n >= step]))
        stamp = str(rng.choice(["start", "end"])) if bucket == step and kind != "grib" else "end"
        zone = str(rng.choice(ZONES)) if kind == "table" else "UTC"
        return cls(reduction, observed, kind, step, bucket, stamp, zone)

    def records(self, series):
        """The run, start and end of each record in hours, and its value."""
        runs, length = ([0], HOURS) if self.observed else ([0, 24, 48], RUN)
        rows = [
            (run, run + (lead - 1) // self.bucket * self.bucket, run + lead)
            for run in runs
            for lead in range(self.step, length + 1, self.step)
        ]
        table = pd.DataFrame(rows, columns=["run", "start", "end"])
        reduce = getattr(np, self.reduction)
        return table.assign(value=[reduce(series[start:end]) for _, start, end in rows])

    def write(self, series, path):
        """The source, and the options that say what it cannot say itself."""
        table, prefix = self.records(series), "obs_" if self.observed else ""
        options = {f"{prefix}units": "mm" if self.reduction == "sum" else "K"}
        if self.kind in ("netcdf", "table") and self.bucket == self.step:
            options[f"{prefix}stamp"] = self.stamp
        if self.kind == "grib":
            path.write_bytes(b"".join(map(self._message, table.itertuples())))
        elif self.kind == "table":
            self._table(table).to_csv(path, index=False)
            if self.observed or self.zone != "UTC":
                options[f"{prefix}timezone"] = self.zone
        else:
            self._dataset(table).to_netcdf(path)
        return options

    def _message(self, row):
        run = row.start if self.observed else row.run
        start = ORIGIN + run * HOUR
        keys = {"dataDate": int(f"{start:%Y%m%d}"), "dataTime": 100 * start.hour}
        keys |= {"productDefinitionTemplateNumber": 8, "bitsPerValue": 24}
        if self.reduction == "sum":
            keys |= {"parameterCategory": 1, "parameterNumber": 8}
        keys["stepType"] = STEP_TYPES[self.reduction]
        return message(row.value, **keys, stepRange=f"{row.start - run}-{row.end - run}")

    def _table(self, table):
        def clock(hours):
            times = (ORIGIN + hours * HOUR).dt.tz_localize("UTC")
            return times.dt.tz_convert(self.zone).dt.strftime("%Y-%m-%d %H:%M")

        columns = {"valid_time": clock(table[self.stamp]), "lat": 50, "lon": 0}
        if not self.observed:
            columns["issue_time"] = clock(table["run"])
        name = NAMES[self.reduction] + ("_obs" if self.observed else "_forecast")
        return pd.DataFrame(columns | {name: table["value"]})

    def _dataset(self, table):
        first = table[table["run"] == 0]
        field = table["value"].to_numpy().reshape(-1, len(first), 1, 1) + np.zeros((2, 3))
        since = {"units": f"hours since {ORIGIN}"}
        if self.observed:
            axis, dims, field = "time", ("time",), field[0]
            coords = {"time": ("time", first[self.stamp], since)}
        else:
            axis, dims = "step", ("init", "step")
            coords = {"init": ("init", table["run"].unique(), since)}
            coords["step"] = "step", first[self.stamp], {"units": "hours"}
        name = NAMES[self.reduction]
        dataset = xr.Dataset({name: ((*dims, *CELLS), field)}, coords | CELLS)
        if self.kind == "bounds":
            dataset["bounds"] = (axis, "side"), first[["start", "end"]].to_numpy()
            dataset[axis].attrs["bounds"] = "bounds"
            dataset[name].attrs["cell_methods"] = f"time: {METHODS[self.reduction]}"
        return dataset


def outcome(seed, folder):
    """The refusal's words, or None once every pair has been found to be the truth."""
    rng = np.random.default_rng(seed)
    reduction = str(rng.choice(["sum", "sum", "sum", "mean", "mean", "max", "min"]))
    series, options = hourly(rng, reduction), {}
    sides = [Writing.drawn(rng, reduction, observed) for observed in (False, True)]
    paths = folder / f"forecast{seed}", folder / f"reports{seed}"
    for side, path in zip(sides, paths, strict=True):
        options |= side.write(series, path)
        if side.kind in ("netcdf", "table") and side.bucket > side.step and rng.random() < 0.5:
            options["obs_running_total" if side.observed else "running_total"] = True
    try:
        archive = load(paths[0], obs=paths[1], lead="0h..48h", **options)
    except FieldcastError as error:
        assert error.message.options, (seed, sides, error)
        return str(error)
    forecast, observation = values(archive)
    starts, ends = (
        (times - ORIGIN) // HOUR
        for times in map(pd.DatetimeIndex, archive.interval.bounds(archive.times))
    )
    truth = np.array(
        [getattr(np, reduction)(series[a:b]) for a, b in zip(starts, ends, strict=True)]
    )
    paired, context = np.isfinite(observation[:, 0]), f"{seed} {sides} {archive.warnings}"
    assert archive.interval.reduction == reduction, context
    assert paired.sum() >= 2, context
    np.testing.assert_allclose(forecast[:, 0, 0], truth, atol=1e-3, err_msg=context)
    np.testing.assert_allclose(observation[paired, 0], truth[paired], atol=1e-3, err_msg=context)
    assert (archive.known_times == ORIGIN + ends * HOUR).all(), context
    return None


@pytest.mark.parametrize("first", [0, 30])
def test_a_perfect_forecast_scores_zero_however_it_is_written(tmp_path, first):
    refusals = [text for seed in range(first, first + 30) if (text := outcome(seed, tmp_path))]
    assert len(refusals) <= 5, refusals
