"""How often each of the warp's verdicts is given when it is false, and when it is true."""

from functools import partial

import numpy as np
from scipy import ndimage

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.fields import read_field
from fieldcast.warp import WarpSettings, against_chance, warp_archive, warp_field
from tests.warp import weather

# The simulated grid is small, and so is the number of control points that it needs.
SETTINGS = WarpSettings(control_points=6)


def show(what, outcomes):
    outcomes = list(outcomes)
    print(f"{what:<66}{sum(outcomes):>3} of {len(outcomes):<4}{np.mean(outcomes):4.0%}", flush=True)


def warps(make, count, **layout):
    for seed in range(count):
        yield warp_field(*make(np.random.default_rng([7, seed])), settings=SETTINGS, **layout)


def one_date(kind, unrelated, skilful):
    for pairs, count in ((weather.unrelated, unrelated), (weather.skilful, skilful)):
        results = warps(partial(pairs, kind), count)
        show(f"Beats chance: {pairs.__name__} {kind.__name__}", map(weather.beats_chance, results))


def shifts():
    errors = {
        "weather 30% too weak": lambda field, random: 0.7 * field,
        "white noise": lambda field, random: field + 0.5 * random.normal(size=field.shape),
        "smoothed": lambda field, random: ndimage.gaussian_filter(field, 2),
        "smooth errors": lambda field, random: (
            field + 0.4 * weather.window(weather.pattern(random))
        ),
    }
    for name, spoil in errors.items():
        for east in (0, 3):

            def make(random, spoil=spoil, east=east):
                truth = weather.pattern(random)
                forecast = spoil(weather.window(truth, east), random)
                return weather.temperature(forecast), weather.temperature(weather.window(truth))

            words = "too far east" if east else "too far"
            show(
                f"'{words}': {name}, {east} cells east",
                (words in r.reading for r in warps(make, 50)),
            )


def timing():
    for late, east in ((20, 0), (0, 0), (0, -2)):
        make = partial(weather.moving_storms, minutes_late=late, east=east)
        stated = np.array([result.stated_timing for result in warps(make, 20, step_minutes=60)])
        case = f"{late} minutes late, {east} cells east"
        show(
            f"Timing range holds the truth: {case}", (stated[:, 1] <= late) & (late <= stated[:, 2])
        )
        show(f"Timing within 10 minutes: {case}", np.abs(stated[:, 0] - late) <= 10)
        show(f"Timing range leaves out zero: {case}", stated[:, 1] * stated[:, 2] > 0)


def archives():
    for east, count in ((None, 10), (0, 5), (3, 5)):
        found = [
            warp_archive(
                weather.archive(np.random.default_rng([7, seed]), 20, east=east),
                settings=WarpSettings(control_points=3),
                coarsen=2,
                scheduler="serial",
            )
            for seed in range(count)
        ]
        case = "no skill" if east is None else f"skill, {east} cells east"
        show(f"20 dates beat chance: {case}", (series.beats_chance for series in found))
        show(
            f"20 dates have a systematic shift: {case}", (series.is_systematic for series in found)
        )


def real_rain():
    if not DATA_SETS["icp"].is_available:
        print("The real cases are left out: run `fieldcast fetch icp`.")
        return
    observed = read_field(DATA_SETS["icp"].folder / "obs0601.rda")
    for name in ("wrf4ncar0531", "wrf4ncep0531", "wrf2caps0531"):
        result = warp_field(read_field(DATA_SETS["icp"].folder / f"{name}.rda"), observed)
        result = against_chance(result, scheduler="serial")
        chance = result.chance
        print(
            f"{name}: cost {chance.forecast_cost:.2f} against {chance.cost:.2f}, RMSE removed "
            f"{result.reduction:.0%} against {chance.reduction:.0%}. {result.reading}",
            flush=True,
        )


def main():
    real_rain()
    one_date(weather.rain, 100, 30)
    one_date(weather.temperature, 30, 10)
    shifts()
    timing()
    archives()


if __name__ == "__main__":
    main()
