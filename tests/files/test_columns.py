import pickle
from datetime import date
from decimal import Decimal

import pytest

from domain.facts import AccountProfile
from domain.series import Interval
from domain.submission import Offer, Read, SourceFile
from readers.columns import packed, unpacked

FILE = SourceFile("a.csv", "0")
KWH = [Decimal(text) for text in ("0", "0.000", "-1.50", "1E+3", "1E-20", "7", "8", "9", "10")]
PROFILES = [
    AccountProfile(account=f"0{n}", name="é", utility="RGE", service_class="SC1", annual_kwh=abs(kwh))
    for n, kwh in enumerate(KWH)
]


@pytest.mark.parametrize(
    "items",
    [
        [Read(Interval(n, 60, kwh, KWH[0], n == 3, n), FILE) for n, kwh in enumerate(KWH)],
        [Offer(profile, FILE, n) for n, profile in enumerate(PROFILES)],
        [(n, {"day": date(2020, 1, 1 + n), "percent": kwh}) for n, kwh in enumerate(KWH)],
        [{"a": 1}, {"b": 2}, {}],
        [(), (1,), None, KWH[1]],
        [{}, {}],
        KWH[:1],
    ],
)
def test_items_come_back_from_columns_as_they_were(items):
    back = list(unpacked(*pickle.loads(pickle.dumps(packed(items)))))  # noqa: S301
    assert (back, repr(back)) == (items, repr(items))
