"""The figures of docs/risk.md.

    XLMBS_THREADS=1 python -m tests.benchmarks.book_risk [accuracy] [speed] [hedge] [backtest]

The curves are stand-ins from June 2021, and the spreads are those of the closes of Nykredit's 4% and 5% bonds.
"""

import resource
import sys
import time
import warnings
from datetime import date, timedelta
from functools import cache, partial
from unittest import mock

import numpy as np

from tests.benchmarks.live_sheet import peer
from tests.benchmarks.timing import in_turn, market, nudges, real_bonds
from tests.tables import columns, records
from xlmbs import call
from xlmbs.analytics.bonds import value_at_risk
from xlmbs.cells.scalars.dates import day
from xlmbs.functions.risk import past_moves, var_backtest

GAIN = call("GAIN_MODEL")
TEN_DAYS = "days=10; window=500"
LATE = date(2023, 12, 29)
BACK = timedelta(weeks=130)  # This takes the moves of 2022 and 2023 to before the real bonds' date.


@cache
def past(back=timedelta(0)):
    """The curves and the history of OAS, with their dates moved back."""
    if back:
        return [[table[0], *([day(row[0]) - back, *row[1:]] for row in table[1:])] for table in past()]
    curves = market("dkk-days/curves-proxy.csv")
    return curves, call(
        "MBS_HISTORY", market("dkk-days/closes-2022-24.csv"), curves, GAIN, "oas", "kappa=0.02"
    )


def real_book(today=None):
    """The index in millions, and its model. On a later day the bonds keep their OAS."""
    bonds, prices, (model, *_) = real_bonds(0)
    names = [[row[1]] for row in bonds[1:]]
    if today:
        header, *rows = market("dkk-days/curves-proxy.csv")
        row = next(row for row in rows if day(row[0]) == today)
        oas = call("MBS_OAS", names, prices, model, GAIN, "price=dirty")
        model = call("HW_MODEL", call("CURVE_BUILD", today, [header[:-1], row[:-1]]), 0.02, row[-1])
        prices = np.ravel(call("MBS_PRICE", names, model, GAIN, oas, "price=dirty"))
    rows = [[row[1], 1e6 * float(row[3]), price] for row, price in zip(bonds[1:], prices, strict=True)]
    return [["name", "nominal", "dirty_price"], *rows], model


def three_books(book, model):
    """Long; with its exact hedge; and equal nominals less the index of the same value."""
    nominals, prices = (columns(book)[name] for name in ("nominal", "dirty_price"))
    active = nominals @ prices / prices.sum() - nominals
    return {
        "long": book,
        "hedged": book + call("MBS_PORTFOLIO", book, model, GAIN, "hedges")[1:],
        "against the index": [
            book[0],
            *([row[0], size, row[2]] for row, size in zip(book[1:], active, strict=True)),
        ],
    }


def own_spreads():
    """The curves, and a history in which each bond also has seeded noise of its own: 2bp a day, and a walk of 1bp."""
    curves, history = past()
    common, random = (
        {row[0]: row[2] for row in history[1:] if row[1] == "NYK 4 01Oct53"},
        np.random.RandomState(0),
    )
    rows = [["date", "name", "oas"]]
    for name in sorted({row[0] for row in real_book()[0][1:]}):
        noise = 2 * random.randn(len(common)) + random.randn(len(common)).cumsum()
        rows += [
            [each, name, oas + own]
            for (each, oas), own in zip(common.items(), noise, strict=True)
            if isinstance(oas, float)
        ]
    return curves, rows


def accuracy():
    """Every move is priced once for the hedged book's holdings. Other books are multiples of those."""
    print("| date | book | moves priced | error in var | in shortfall | in the standard deviation |")
    rates_alone = [row[:-1] for row in past()[0]], None
    for today, tables in (None, past(BACK)), (LATE, past()), (LATE, rates_alone), (LATE, own_spreads()):
        book, model = real_book(today)
        books = three_books(book, model)
        with mock.patch.object(past_moves, "tail_of", wraps=value_at_risk.tail_of) as spy:
            call("MBS_VAR", books["hedged"], model, GAIN, *tables, TEN_DAYS)
        valuer, moves, held, ones = spy.call_args.args[:4]
        every = value_at_risk.tail_of(valuer, moves, held, ones, len(moves))
        exact = np.empty((len(moves), len(held)))
        exact[every.worst] = -every.losses
        nominals = np.array([each.nominal for each in held])
        for name, own in books.items():
            (found,) = records(call("MBS_VAR", own, model, GAIN, *tables, TEN_DAYS))
            weights = np.pad(columns(own)["nominal"], (0, len(held) + 1 - len(own))) / nominals
            worst, rough = -np.sort(exact @ weights)[:5], weights @ [each.estimates for each in held]
            errors = (
                found["var"] / worst[-1],
                found["shortfall"] / worst.mean(),
                rough.std() / (exact @ weights).std(),
            )
            print(
                f"| {today or '2021-07-06'} | {name} | {found['priced']:g} |",
                " | ".join(f"{abs(e - 1):.2%}" for e in errors),
            )
        random_books(partial(value_at_risk.tail_of, valuer, moves, held), held, exact, nominals)


def random_books(tail_of, held, exact, nominals):
    """600 books: long and short at random, a few holdings, and ones that are nearly hedged or near the index."""
    random, is_bond, at = (
        np.random.RandomState(1),
        np.arange(len(held)) < 62,
        {id(each): n for n, each in enumerate(held)},
    )

    def near_index():
        own = is_bond * random.rand(len(held)) * (random.rand(len(held)) < 0.5)
        return is_bond * (own / own.sum() * nominals[:62].sum() / nominals - 1)

    kinds = (
        lambda: is_bond * random.randn(len(held)) / nominals,
        lambda: np.isin(np.arange(len(held)), random.choice(62, 5)) * random.randn(len(held)) / nominals,
        lambda: random.choice([-1, 1]) * (1 + 0.1 * random.randn(len(held))),
        near_index,
    )
    found = []
    with mock.patch.object(value_at_risk, "gain_in", lambda _, __, move, each: exact[move, at[id(each)]]):
        for weights in (kind() for kind in kinds for _ in range(150)):
            tail, worst = tail_of(weights, 5), -np.sort(exact @ weights)[:5]
            found.append(
                [tail.priced, max(abs(tail.var / worst[-1] - 1), abs(tail.shortfall / worst.mean() - 1))]
            )
    priced, errors = np.transpose(found)
    print(f"600 random books: {np.sum(errors > 1e-9)} inexact, by at most {errors.max():.2%};", end=" ")
    print(f"moves priced: median {np.median(priced):g}, most {priced.max():g}", flush=True)


def speed():
    book, model = real_book()
    curves, history = past(BACK)
    rates_alone = [row[:-1] for row in curves]

    def var(own, prepayment, *tables):
        return lambda model: call("MBS_VAR", own, model, prepayment, *tables, TEN_DAYS)

    cases = {
        f"{name}, {what}": var(own, prepayment, *tables)
        for name, own in three_books(book, model).items()
        for what, prepayment, tables in (
            ("rates", GAIN, (rates_alone, None)),
            ("all", GAIN, (curves, history)),
            ("rates, Stanton", None, (rates_alone, None)),
            ("all, Stanton", None, (curves, history)),
        )
    }
    q, *times = in_turn(peer(1), *((work, real_bonds(1)[2]) for work in cases.values()))
    print(
        f"Q = {q:.3f} s;",
        "; ".join(f"{name}: {took / q:.1f} Q" for name, took in zip(cases, times, strict=True)),
    )

    def tick(nudge):
        ticked = [book[0], [*book[1][:2], book[1][2] * nudge], *book[2:]]
        call("MBS_RISK", ticked, model, GAIN, None, None, curves, history, "group=coupon")
        call(
            "MBS_LIMITS",
            ticked,
            model,
            GAIN,
            [["figure", "max"], ["var", 1], ["stress_loss", 1]],
            None,
            None,
            curves,
            history,
        )

    print(
        f"one price ticks in MBS_RISK by coupon and MBS_LIMITS: {in_turn((tick, nudges(5)), live=True)[0]:.3f} s"
    )
    many = [[*book[0], "pool_factor"], *([*book[1 + n % 62], 1 - n / 2000] for n in range(1000))]
    start = time.process_time()
    var(many, GAIN, curves, history)(model)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"1,000 bonds: {(time.process_time() - start) / q:.0f} Q, and a peak of {peak:.0f} MB")


def hedge():
    """The hedge is fitted to moves up to its date, and judged by pricing every later move of one year in full."""
    header, *rows = market("dkk-days/curves-proxy.csv")
    levels = np.array([row[1:] for row in rows], float)
    dates = [day(row[0]) for row in rows]
    print("| book | fitted to | trades | variance removed in the next 250 days: of one day | of ten days |")
    for today, last in (None, date(2022, 6, 30)), (LATE, LATE):
        book, model = real_book(today)
        back = last - (today or date(2021, 7, 6))
        curves = [header, *([each - back, *row[1:]] for each, row in zip(dates, rows, strict=True))]
        later = levels[dates.index(last) :][:251]
        moves = [
            [*header[1:]],
            *(1e4 * np.vstack([np.diff(later, axis=0), (later[10:] - later[:-10])[::2]])).tolist(),
        ]

        def gains(own, model=model, moves=moves):
            table = call(
                "MBS_SCENARIOS",
                own,
                [[row[2]] for row in own],
                model,
                GAIN,
                moves,
                "result=money; price=dirty",
            )
            return np.array(table[-1][1:])

        # A few moves at a time share their lattices among the bonds.
        before = np.concatenate(
            [gains(book, moves=[moves[0], *moves[at : at + 4]]) for at in range(1, len(moves), 4)]
        )
        for name, given in ("the 250 moves before", curves), ("stylised moves", None):
            trades = [row[:3] for row in call("MBS_HEDGE", book, model, GAIN, given)[1:]]
            after, daily = before + gains([book[0], *trades]), len(later) - 1
            removed = (
                1 - after[part].var() / before[part].var() for part in (slice(daily), slice(daily, None))
            )
            print(
                f"| {today or '2021-07-06'} | {name} | {len(trades)} |",
                " | ".join(f"{each:.1%}" for each in removed),
            )
            print(
                "   ",
                [(row[0], row[1] / 1e6) for row in trades],
                "on",
                columns(book)["nominal"].sum() / 1e6,
                flush=True,
            )


def backtest():
    """A book of 100 of each bond that has closes, and then each bond alone."""
    (header, *closes), curves = market("dkk-days/closes-2022-24.csv"), market("dkk-days/curves-proxy.csv")
    for spreads in True, False:
        for name in None, "NYK 4 01Oct53", "NYK 5 01Oct53", "NYK 5 01Oct56", "NYK 4 01Oct56":
            held = [[*header, "nominal"], *([*row, 100 * (name in (None, row[1]))] for row in closes)]
            # It is the same each time.
            with mock.patch.object(var_backtest, "mbs_history", return_value=past()[1]):
                rows = records(call("MBS_VAR_BACKTEST", held, curves, GAIN, f"kappa=0.02; spreads={spreads}"))
            last = rows[-1]
            print(
                f"{name or 'book'}, spreads={spreads}: {last['exceptions']:g} of {len(rows)} days from",
                end=" ",
            )
            print(f"{rows[0]['start']}, {last['share']:.1%}, Kupiec's p {last['kupiec']:.2g}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in speed, accuracy, hedge, backtest:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
