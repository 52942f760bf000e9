"""Synthetic payments, and weeks to add to them."""

import pandas as pd

from tests.support import ROOT

PAYMENTS = pd.read_csv(ROOT / "data/payments.csv")
PAYMENTS = PAYMENTS.assign(time=pd.to_datetime(PAYMENTS["time"]))[
    ["payer", "payee", "amount", "time"]
]
LAST = PAYMENTS["time"].max()
SOON = LAST + pd.Timedelta(days=3)


def rows(pairs, amount=10.0, time=SOON):
    return pd.DataFrame(pairs, columns=["payer", "payee"]).assign(amount=amount, time=time)


def plus(*more):
    return pd.concat([PAYMENTS, *more], ignore_index=True)
