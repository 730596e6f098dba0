"""Writes passes.csv: two days of passes and eclipses of ../environment/sgp4.tle, by Skyfield."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path

from skyfield.api import EarthSatellite, Loader, wgs84
from skyfield.searchlib import find_discrete
from skyfield.timelib import Time
from skyfield_data import get_skyfield_data_path

HERE = Path(__file__).parent
DAY = 86_400.0
# Latitude and longitude in degrees, height in m, and the least elevation in degrees.
SITES = {
    "svalbard": (78.23, 15.41, 500, 5),
    "quito": (-0.18, -78.47, 2850, 0),
    "hobart": (-42.88, 147.33, 50, 10),
}
LOAD = Loader(get_skyfield_data_path(), expire=False)
PLANETS = LOAD("de421.bsp")


def spans(holds: Callable[[Time], bool], start: Time) -> Iterator[tuple[float, float]]:
    """From when until when, in seconds after `start`."""
    holds.step_days = 5 / DAY
    times, _ = find_discrete(start, start + 2, holds)
    edges = [0.0] * bool(holds(start)) + [(time - start) * DAY for time in times] + [2 * DAY]
    return zip(edges[::2], edges[1::2], strict=False)


def rows(satellite: EarthSatellite, start: Time) -> Iterator[str]:
    for begin, end in spans(lambda time: ~satellite.at(time).is_sunlit(PLANETS), start):
        yield f"eclipse,,{begin:.2f},{end:.2f},"
    for name, (latitude, longitude, height, least) in SITES.items():
        site = wgs84.latlon(latitude, longitude, height)
        sight = satellite - site

        def is_up(time: Time, sight: EarthSatellite = sight, least: float = least) -> bool:
            return sight.at(time).altaz()[0].degrees > least

        times, kinds = satellite.find_events(site, start, start + 2, least)
        peaks = [time for time, kind in zip(times, kinds, strict=True) if kind == 1]
        for begin, end in spans(is_up, start):
            inside = [time for time in peaks if begin <= (time - start) * DAY <= end]
            ends = [start + begin / DAY, start + end / DAY]
            peak = max(sight.at(time).altaz()[0].degrees for time in inside + ends)
            yield f"pass,{name},{begin:.2f},{end:.2f},{peak:.3f}"


def main() -> None:
    lines = (HERE / "../environment/sgp4.tle").read_text().splitlines()
    scale = LOAD.timescale()
    out = ["satellite,epoch,kind,site,start_s,end_s,max_elevation_deg"]
    for name, first, second in zip(lines[::3], lines[1::3], lines[2::3], strict=True):
        satellite = EarthSatellite(first, second, name, scale)
        day = (satellite.epoch.utc_datetime() + timedelta(days=1)).date()
        start = scale.utc(day.year, day.month, day.day)
        out += [f"{name},{start.utc_iso()},{row}" for row in rows(satellite, start)]
    (HERE / "passes.csv").write_text("\n".join(out) + "\n")


main()
