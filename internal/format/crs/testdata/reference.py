"""Writes reference.json: each system as GDAL and PROJ spell it. Needs rasterio and pyproj."""

import json
import warnings
from pathlib import Path

import pyproj
import rasterio

warnings.simplefilter("ignore")
SYSTEMS = [
    *(f"EPSG:{code}" for code in (32633, 32634, 3413, 3031, 3035, 5070, 2263, 6933, 3395, 32661, 27700)),
    "+proj=sinu +R=6371007.181",
    "+proj=lcc +lat_1=25 +lat_2=60 +lat_0=42.5 +lon_0=-100 +ellps=WGS84",
    "+proj=stere +lat_0=50 +lon_0=10 +k=0.99 +ellps=WGS84",
    "+proj=merc +lat_ts=20 +lon_0=5 +ellps=WGS84",
    "+proj=aeqd +lat_0=50 +lon_0=7 +ellps=WGS84",
    "+proj=geos +lon_0=9.5 +h=35785831 +a=6378169 +b=6356583.8",
]
rows = []
for name in SYSTEMS:
    system = pyproj.CRS(name)
    cf = system.to_cf()
    texts = [rasterio.CRS.from_user_input(name).to_wkt(), cf.pop("crs_wkt"), system.to_wkt("WKT1_ESRI")]
    rows.append({"Name": name, "Unit": system.axis_info[0].unit_conversion_factor, "Texts": texts, "CF": cf})
Path(__file__).with_name("reference.json").write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n")
