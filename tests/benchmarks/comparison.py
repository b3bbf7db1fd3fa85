"""Time one comparison and print the figures as JSON. It runs on the released code too."""

import json
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    import fieldcast as fc
    from fieldcast.backtesting.run import verifiable_dates
    from fieldcast.methods import methods

    archive, chosen, count = fc.load(sys.argv[1]), methods(sys.argv[2].split(",")), int(sys.argv[3])
    options = {}
    if count:
        times = archive.times[verifiable_dates(archive, chosen)]
        earlier, *times = times[len(times) // 3 :][: count + 1]
        fc.backtest(archive, chosen, start=earlier, end=earlier)  # loads or compiles the kernels
        options = {"start": times[0], "end": times[-1], "scheduler": "serial"}
    wall, cpu = time.perf_counter(), time.process_time()
    results = fc.backtest(archive, chosen, **options)
    figures = {
        "wall": time.perf_counter() - wall,
        "cpu": time.process_time() - cpu,
        "process": time.perf_counter() - started,
        "dates": len(results.times),
        "code": fc.__file__,
        "scores": results.scores[["crps", "energy_score", "variogram_score"]].to_dict(),
    }
    print(json.dumps(figures))
