"""Times `load_reference` on made-up files as large as the publishers', and gives its peak memory.

./run benchmark reference_load
"""

import multiprocessing
import os
import subprocess
import sys
import time
import zipfile
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.forecasts.reference import made_up

MANAGE = [sys.executable, str(Path(__file__).parents[2] / "manage.py")]
PRIMARY_MESHES, ROWS_EACH = 176, 35_400
SUB_AREAS, POINTS_EACH = 188, 50_000


def write_amplification(folder):
    digits = product(range(8), range(8), range(10), range(10), range(1, 5), range(1, 5))
    cells = ["".join(map(str, each)) for each in digits]
    random = np.random.default_rng(1)
    with (folder / "amplification.csv").open("w") as file:
        file.write(made_up.JSHIS_HEADER)
        for number in range(PRIMARY_MESHES):
            primary = (46 + number // 12) * 100 + 30 + number % 12
            rows = zip(
                sorted(random.choice(cells, ROWS_EACH, False)), random.uniform(0.5, 3, ROWS_EACH), strict=True
            )
            file.writelines(f"{primary}{cell},15,{400 / arv:.1f},{arv:.4f},-,0\n" for cell, arv in rows)
    with zipfile.ZipFile(folder / "amplification.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(folder / "amplification.csv", "amplification.csv")


def write_polygons(folder):
    random = np.random.default_rng(1)
    turn = np.linspace(2 * np.pi, 0, POINTS_EACH)

    def ragged_island(number):
        radius = 0.3 + random.normal(0, 0.00005, POINTS_EACH).cumsum()
        ring = np.column_stack([radius * np.cos(turn), radius * np.sin(turn)])
        ring += (130 + number % 14 * 0.7, 31 + number // 14 * 0.7)
        return [[[*ring.tolist(), ring[0].tolist()]]]

    areas = ((str(100 + number), f"区域{number}", ragged_island(number)) for number in range(SUB_AREAS))
    made_up.write(folder, made_up.shapefile_parts(areas, stem="polygons"))


def measure(path, env):
    start = time.monotonic()
    process = subprocess.Popen([*MANAGE, "load_reference", path], env=env, stdout=subprocess.PIPE, text=True)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Loading {path.name} failed")
    seconds, megabytes = time.monotonic() - start, path.stat().st_size / 2**20
    print(f"{path.name}, {megabytes:.0f} MB: {seconds:.0f} s, peak {usage.ru_maxrss / 1024:.0f} MB")
    print(" ", process.stdout.readline().strip())


def main():
    with TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of their own, because a child's peak memory starts from its parent's.
        for write in (write_amplification, write_polygons):
            writer = multiprocessing.Process(target=write, args=[folder])
            writer.start()
            writer.join()
        env = {key: value for key, value in os.environ.items() if key != "DATABASE_URL"}
        env["EEWFLEET_DATA"] = str(folder / "data")
        subprocess.run([*MANAGE, "migrate"], env=env, check=True, stdout=subprocess.DEVNULL)
        for file in ("amplification.csv", "amplification.zip", "polygons.shp"):
            measure(folder / file, env)
