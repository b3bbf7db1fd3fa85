"""The station methods' scores on the real archives and on the simulated samples."""

import fieldcast as fc

COMPARISONS = {
    "uwme-2004": "raw,raw-noise,gop,bma,spatial-bma,ecc-bma,"
    "emos-plus,spatial-emos,local,spatial-local",
    "gop-2000": "raw,gop,emos-mean,local,spatial-local",
    "pacific-northwest": "raw,bma,spatial-bma,spatial-local",
    "germany": "raw,emos-plus,spatial-emos,spatial-local",
}

if __name__ == "__main__":
    for name, methods in COMPARISONS.items():
        print(f"{name}: {fc.backtest(fc.load(name), methods)}\n", flush=True)
