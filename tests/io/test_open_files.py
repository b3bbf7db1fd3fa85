import numpy as np
import pandas as pd

from fieldcast.io.options import Reading
from fieldcast.io.pairing.assembly import open_files


def test_every_lead_is_cut_from_one_reading(tmp_path, monkeypatch):
    rows = [
        (start, lead, "A", 50, 10, lead + day, 0)
        for day, start in enumerate(pd.date_range("2020-01-01", periods=4))
        for lead in (24, 48)
    ]
    path = tmp_path / "runs.csv"
    columns = ["issued", "lead", "station", "lat", "lon", "forecast", "obs"]
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)
    files = open_files([path], [], Reading())
    path.unlink()
    assert (files.leads, files.archive().lead) == (("24h", "48h"), "24h")
    monkeypatch.setattr("fieldcast.io.limits.LAZY_BYTES", 0)
    later = files.archive("48h")
    assert later.dataset["forecast"].chunks
    assert later.read(np.arange(4))[0].ravel().tolist() == [48, 49, 50, 51]
    assert any("2 leads" in text for text in files.archive().warnings)
    assert not any("2 leads" in text for text in files.archive("48h").warnings)
