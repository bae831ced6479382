"""Files in the open standards, made from times and values."""

from datetime import UTC
from itertools import groupby

from tests.support.exports import later, value_at


def nem12(channels, head=True):
    """`channels` has an NMI, a suffix, a unit, minutes, times and a value for each."""
    lines = ["100,NEM12,202606170430,MDP,RETAILER"] * head
    for nmi, suffix, unit, minutes, times, value in channels:
        lines.append(f"200,{nmi},E1E2B1,1,{suffix},N1,M1,{unit},{minutes},")
        for day, own in groupby(times, lambda moment: moment.date()):
            values = ",".join(str(value(moment)) for moment in own)
            lines.append(f"300,{day:%Y%m%d},{values},A,,,20260617031500,")
    return "\r\n".join([*lines, "500,S,RET1,20260617031500,", "900", ""])


def usage_point(number, times, value=value_at, minutes=60, prefix="", **reading_type):
    """The entries of one meter reading, with a block for each day."""

    def entry(kind, body, **links):
        pairs = [(rel, each) for rel, hrefs in links.items() for each in hrefs.split()]
        tags = "".join(f'<link rel="{rel}" href="https://x.example/{to}"/>' for rel, to in pairs)
        space = f'xmlns{prefix and ":espi"}="http://naesb.org/espi"'
        body = body.replace("</", "\0").replace("<", f"<{prefix}").replace("\0", f"</{prefix}")
        resource = f"<{prefix}{kind} {space}>{body}</{prefix}{kind}>"
        return f"<entry>{tags}<content>{resource}</content></entry>\n"

    def reading(moment):
        period = f"<duration>{minutes * 60}</duration><start>{moment.timestamp():.0f}</start>"
        return (
            f"<IntervalReading><cost>9</cost><timePeriod>{period}</timePeriod>"
            f"<value>{value(moment):.0f}</value></IntervalReading>\n"
        )

    point = f"UsagePoint/{reading_type.pop('point', 1)}"
    own, kind = f"{point}/MeterReading/{number}", f"ReadingType/{number}"
    keys = {"accumulationBehaviour": 4, "flowDirection": 1, "uom": 72} | reading_type
    return [
        entry("UsagePoint", "", self=point, related=f"{point}/MeterReading"),
        entry(
            "MeterReading",
            "",
            self=own,
            up=f"{point}/MeterReading",
            related=f"{own}/IntervalBlock {kind}",
        ),
        entry("ReadingType", "".join(f"<{k}>{v}</{k}>" for k, v in keys.items()), self=kind),
        *(
            entry(
                "IntervalBlock",
                "".join(map(reading, each)),
                self=f"{own}/IntervalBlock/{day}",
                up=f"{own}/IntervalBlock",
            )
            for day, each in groupby(times, lambda moment: moment.day)
        ),
    ]


def green_button(*points):
    entries = dict.fromkeys(entry for point in points for entry in point)
    return f'<?xml version="1.0"?>\n<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'


def time_series(times, value=value_at, minutes=60, curve="A01", labels=""):
    """In MW, with a period for each day. A03 leaves out a point that repeats the one before."""
    periods = []
    for _, each in groupby(times, lambda moment: moment.date()):
        day = list(each)
        start, end = (f"{t.astimezone(UTC):%FT%RZ}" for t in (day[0], later(day[-1], minutes)))
        points = "".join(
            f"<Point><position>{n + 1}</position><quantity>{value(t) / 1000}</quantity></Point>\n"
            for n, t in enumerate(day)
            if curve != "A03" or not n or value(t) != value(day[n - 1])
        )
        periods.append(
            f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
            f"<resolution>PT{minutes}M</resolution>{points}</Period>"
        )
    return (
        f"<TimeSeries>{labels}<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
        f"<curveType>{curve}</curveType>{''.join(periods)}</TimeSeries>"
    )


def market_document(*series):
    space = "urn:iec62325.351:tc57wg16:451-6:generationloaddocument:3:0"
    return f'<GL_MarketDocument xmlns="{space}">{"".join(series)}</GL_MarketDocument>'
