"""How long a large trip file takes to load, and in how much memory.

    python benchmarks/loading.py [--rows 3000000] [FORM ...]

Each form of one synthetic month, in the layout of New York's yellow-taxi files, is read in a fresh
process. Seconds are CPU seconds and include imports. The floor is `pandas.read_csv` on the plain
CSV, with its dates parsed, in the same run. Peak memory needs Linux or macOS.
"""

import argparse
import gzip
import multiprocessing
import shutil
import tempfile
import time
from pathlib import Path

from memory import peak_bytes

FORMS = (
    "plain.csv",
    "gzip.csv.gz",
    "am-pm.csv",
    "german.csv",
    "ragged.csv",
    "zones.parquet",
    "lines.jsonl",
)
TIMES = ["tpep_pickup_datetime", "tpep_dropoff_datetime"]
FARES = ["fare_amount", "extra", "mta_tax", "tip_amount", "tolls_amount", "surcharge", "total"]
GRID = 16
BATCH = 250_000


def trips(rows):
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(0)
    start = pd.Timestamp("2016-05-01") + pd.to_timedelta(
        random.integers(31 * 86400, size=rows), "s"
    )
    length = pd.to_timedelta(random.integers(60, 2400, rows), "s")
    columns = {"VendorID": 1, TIMES[0]: start, TIMES[1]: start + length, "passenger_count": 1}
    for end in ("pickup", "dropoff"):
        columns[f"{end}_longitude"] = random.normal(-73.98, 0.03, rows)
        columns[f"{end}_latitude"] = random.normal(40.75, 0.03, rows)
    columns |= {"trip_distance": 2.5, "RatecodeID": 1, "store_and_fwd_flag": "N", "payment": 1}
    return pd.DataFrame(columns | {name: random.uniform(0, 9, rows).round(2) for name in FARES})


def as_text(form, frame, header):
    if form == "lines.jsonl":
        return frame.to_json(orient="records", lines=True, date_format="iso")
    if form == "german.csv":
        style = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}
    else:
        style = {"date_format": "%m/%d/%Y %I:%M:%S %p"} if form == "am-pm.csv" else {}
    text = frame.to_csv(index=False, header=header, lineterminator="\n", **style)
    # Empty lines keep every block off the fast path.
    return text.replace("5\n", "5\n\n") if form == "ragged.csv" else text


def write_zones(path, rows):
    import geopandas as gpd
    import numpy as np
    import shapely

    east, north = np.divmod(np.arange(GRID**2), GRID)
    discs = shapely.buffer(shapely.points(-74.05 + east / 100, 40.68 + north / 100), 0.005, 100)
    zones = gpd.GeoDataFrame({"LocationID": range(GRID**2)}, geometry=discs, crs="EPSG:4326")
    zones.to_file(path.with_suffix(".gpkg"))
    ids = np.random.default_rng(1).integers(GRID**2, size=(2, rows))
    trips(rows)[TIMES].assign(PULocationID=ids[0], DOLocationID=ids[1]).to_parquet(path)


def write(path, rows):
    if path.suffix == ".parquet":
        write_zones(path, rows)
    elif path.suffix == ".gz":
        with path.with_name("plain.csv").open("rb") as plain, gzip.open(path, "wb", 1) as packed:
            shutil.copyfileobj(plain, packed)
    else:
        # One batch over and over, since writing a text file takes longer than reading it.
        batch = trips(min(BATCH, rows))
        body = as_text(path.name, batch, header=False)
        with path.open("w") as file:
            file.write(as_text(path.name, batch.iloc[: rows % len(batch)], header=True))
            file.writelines([body] * (rows // len(batch)))


def usage(rows):
    return rows, time.process_time(), peak_bytes() / 1e9


def floor(path):
    import pandas as pd

    return usage(len(pd.read_csv(path, parse_dates=TIMES)))


def load(path):
    from marketsim._readers.log import read_log
    from marketsim._readers.options import LogOptions

    zones = path.with_suffix(".gpkg") if path.suffix == ".parquet" else None
    return usage(len(read_log(path, LogOptions(zones=zones)).trips))


def in_fresh_process(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=3_000_000)
    parser.add_argument("forms", nargs="*", default=FORMS, help=", ".join(FORMS))
    arguments = parser.parse_args()
    if not set(arguments.forms) <= set(FORMS):
        parser.error(f"choose forms from: {', '.join(FORMS)}")
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain.csv")
        in_fresh_process(write, plain, arguments.rows)
        _, floor_seconds, floor_gb = in_fresh_process(floor, plain)
        print(f"Floor: {floor_seconds:.1f} s and {floor_gb:.2f} GB.")
        print(f"{'form':14}{'MB':>6}{'trips':>11}{'seconds':>9}{'× floor':>9}{'peak GB':>9}")
        for form in arguments.forms:
            path = Path(folder, form)
            if path != plain:
                in_fresh_process(write, path, arguments.rows)
            rows, seconds, gb = in_fresh_process(load, path)
            size, ratio = path.stat().st_size / 1e6, seconds / floor_seconds
            print(f"{form:14}{size:6.0f}{rows:11,}{seconds:9.1f}{ratio:9.2f}{gb:9.2f}", flush=True)
            if path != plain:
                path.unlink()


if __name__ == "__main__":
    main()
