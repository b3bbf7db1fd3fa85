"""The station methods and the commands, on the University of Washington ensemble."""

import resource
import subprocess
import sys

import fieldcast as fc
from tests.benchmarks.timing import measure, report


def command(line):
    return lambda: subprocess.run(
        [sys.executable, "-m", "fieldcast_dashboard", *line.split()],
        check=True,
        capture_output=True,
    )


if __name__ == "__main__":
    report("fieldcast --help", measure(command("--help"), repeat=5), target=0.5)
    report("fieldcast inspect uwme-2004", measure(command("inspect uwme-2004")))
    verify = "verify uwme-2004 --methods raw,raw-noise,bma,gop,spatial-bma"
    command(f"{verify} --from 2004-02-28 --no-cache")()
    report(
        "fieldcast verify uwme-2004, five methods",
        measure(command(verify), repeat=1, warm_up=False),
        target=30,
    )
    print(
        "  its peak memory: "
        f"{resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3:.0f} MB (target 2,000)"
    )
    report("  again, from the cache", measure(command(verify), warm_up=False))
    training = fc.load("uwme-2004").training("2004-02-16")
    for name, target in (
        ("emos", 0.3),
        ("emos-plus", 0.3),
        ("emos-t", 0.3),
        ("local", 1),
        ("bma", None),
    ):
        margin = fc.method(name).estimator.margin
        report(
            f"{name} fit on {len(training.rows()[1]):,} rows",
            measure(lambda margin=margin: margin.fit(training)),
            target=target,
        )
