"""Writes made-up samples, and their variograms by GSTools 1.7.0. Run it in its own folder."""

import json

import gstools
import numpy as np

EARTH_RADIUS = 6371.0088

random = np.random.default_rng(1)
x, y = random.uniform(0, 100, 150).round(3), random.uniform(0, 60, 150).round(3)
z = (np.sin(x / 12 + y / 30) + random.normal(0, 0.3, 150)).round(4)
lon, lat = (150 + x / 2).round(4), (y - 10).round(4)  # across the date line
lon[lon > 180] -= 360
i, j = np.arange(150.0) % 15, np.arange(150.0) // 15  # a lattice, whose distances fall on the bins' edges


def case(coordinates: list[str], options: dict[str, object], **peer: object) -> dict[str, object]:
    places = [table[name] for name in (coordinates[::-1] if "latlon" in peer else coordinates)]
    centres, semivariances, pairs = gstools.vario_estimate(places, z, return_counts=True, **peer)
    found = {"centres": centres, "semivariances": np.ravel(semivariances), "pairs": np.ravel(pairs)}
    return {"options": {"Y": "z", "X": coordinates, **options}} | {key: v.tolist() for key, v in found.items()}


def headings(*azimuths: float) -> list[tuple[float, float]]:
    return [(np.sin(a), np.cos(a)) for a in np.radians(azimuths)]


table = {"x": x, "y": y, "lon": lon, "lat": lat, "i": i, "j": j, "z": z}
cases = {
    "default": case(["x", "y"], {}),
    "line": case(["x"], {}),
    "solid": case(["x", "y", "i"], {}),
    "robust": case(["x", "y"], {"Robust": True}, estimator="cressie"),
    "directions": case(["x", "y"], {"Directions": [0, 45, 90, 135]}, direction=headings(0, 45, 90, 135)),
    "overlapping": case(
        ["x", "y"], {"Directions": [20, 50], "Tolerance": 40}, direction=headings(20, 50), angles_tol=np.radians(40)
    ),
    "lattice": case(["i", "j"], {"Bins": 6, "MaxLag": 6}, bin_edges=np.arange(7.0)),
    "globe": case(["lon", "lat"], {}, latlon=True, geo_scale=EARTH_RADIUS),
}
with open("gstools.json", "w") as file:
    json.dump({"table": {name: values.tolist() for name, values in table.items()}, "cases": cases}, file)
