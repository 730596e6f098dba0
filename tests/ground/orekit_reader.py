"""Prints what Orekit reads in AEM files: orekit_reader.py (FILE EPOCH)..."""

import json
import sys
from pathlib import Path

import orekit_jpype

orekit_jpype.initVM()

from java.io import File  # noqa: E402
from org.hipparchus.geometry.euclidean.threed import Vector3D  # noqa: E402
from org.orekit.data import DataContext, DataSource, DirectoryCrawler  # noqa: E402
from org.orekit.files.ccsds.ndm import ParserBuilder  # noqa: E402
from org.orekit.frames import FramesFactory  # noqa: E402
from org.orekit.time import AbsoluteDate, TimeScalesFactory  # noqa: E402

# The last leap seconds (IERS Bulletin C), in the form of the USNO's table.
LEAPS = [("2012 JUL", 2456109.5, 35), ("2015 JUL", 2457204.5, 36), ("2017 JAN", 2457754.5, 37)]


def rows(path, epoch):
    aem = ParserBuilder().buildAemParser().parseMessage(DataSource(path))
    for segment in aem.getSegments():
        frame = segment.getReferenceFrame()
        for row in segment.getData().getAngularCoordinates():
            to_gcrf = frame.getStaticTransformTo(FramesFactory.getGCRF(), row.getDate())
            axes = [
                to_gcrf.transformVector(row.getRotation().applyInverseTo(axis))
                for axis in (Vector3D.PLUS_I, Vector3D.PLUS_J)
            ]
            # Orekit 13.1 reads ANGVEL_FRAME, and yet hands the file's numbers on as they are.
            rate, rate_frame = row.getRotationRate(), segment.getMetadata().getFrameAngvelFrame()
            if rate_frame is not None and rate_frame.asSpacecraftBodyFrame() is None:
                rate = row.getRotation().applyTo(rate)
            vectors = [list(vector.toArray()) for vector in (*axes, rate)]
            yield row.getDate().durationFrom(epoch), vectors


def main():
    Path("orekit").mkdir()
    Path("orekit/tai-utc.dat").write_text(
        "".join(
            f" {month}  1 =JD {day}  TAI-UTC=  {seconds}.0       S + (MJD - 41317.) X 0.0      S\n"
            for month, day, seconds in LEAPS
        )
    )
    DataContext.getDefault().getDataProvidersManager().addProvider(DirectoryCrawler(File("orekit")))
    utc = TimeScalesFactory.getUTC()
    files = zip(sys.argv[1::2], sys.argv[2::2], strict=True)
    print(json.dumps([list(rows(path, AbsoluteDate(epoch, utc))) for path, epoch in files]))


main()
