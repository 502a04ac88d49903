"""Small Green Button feeds."""

NOON = 1_688_400_000  # 2023-07-03T12:00-04:00
BASE = "https://utility.example/espi/1_1/resource"


def entry(own, content, *related):
    links = [f'<link rel="self" href="{BASE}/{own}"/>', *(f'<link rel="related" href="{BASE}/{r}"/>' for r in related)]
    return f"<entry>{''.join(links)}<content>{content}</content></entry>"


def tags(name, **fields):
    inner = "".join(f"<e:{key}>{value}</e:{key}>" for key, value in fields.items() if value is not None)
    return f"<e:{name}>{inner}</e:{name}>"


def reading(start, value, seconds=3600, quality=None):
    period = {"duration": seconds, "start": start}
    inner = tags("timePeriod", **period) * (start is not None) + f"<e:cost>999</e:cost><e:value>{value}</e:value>"
    return f"\n<e:IntervalReading>{tags('ReadingQuality', quality=quality)}{inner}</e:IntervalReading>"


def channel(values, flow=1, meter="A", start=NOON, seconds=3600, service=0, **fields):
    """`values` are numbers, or readings as text. Returns the entries, with the block first."""
    point, name = f"UsagePoint/{meter}", f"{meter}-{flow}-{seconds}-{fields.get('uom')}"
    own = f"{point}/MeterReading/{name}"
    readings = (v if isinstance(v, str) else reading(start + n * seconds, v, seconds) for n, v in enumerate(values))
    block = f"<e:IntervalBlock>{tags('interval', start=start)}{''.join(readings)}</e:IntervalBlock>"
    return [
        entry(f"{own}/IntervalBlock/1", block),
        entry(f"ReadingType/{name}", tags("ReadingType", **{"uom": 72, "flowDirection": flow} | fields)),
        entry(own, "<e:MeterReading/>", f"{own}/IntervalBlock", f"ReadingType/{name}"),
        entry(point, f"<e:UsagePoint>{tags('ServiceCategory', kind=service)}</e:UsagePoint>", f"{point}/MeterReading"),
    ]


def feed(*channels):
    entries = "\n".join(each for own in channels for each in own)
    return f'<?xml version="1.0"?>\n<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">{entries}</feed>'
