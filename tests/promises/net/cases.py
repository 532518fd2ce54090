"""The formulas that the recorder gives to a release, by group. They are Python, with the names of `inputs.py`.

The tests read the formulas from the recorded files, so removing one here does not take it out of the net.
"""

import re
from datetime import date
from itertools import product
from pathlib import Path

SIMULATED = "paths=2048"
RISK = "oas, bpv, convexity, oa_life, prepayment_1, prepayment_2"
EVERY_FIGURE = (
    "clean_price, dirty_price, accrued, oas, zero_prepayment_spread, asw, yield_spread, option_value, yield, oa_yield, "
    "macaulay_duration, modified_duration, average_life, oa_life, bpv, convexity, duration, spread_risk, vega, theta, "
    "oad, oac, prepayment_1, prepayment_4, speed_risk"
)
PREPAYMENT_MODELS = ("stanton", "probit", "gain", "groups", "cpr")


def examples():
    """The example of each function of the release, apart from those that describe the installation."""
    from xlmbs.functions import all_functions

    def written(value):
        if hasattr(value, "args"):
            return f"{value.name}({', '.join(map(written, value.args))})"
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return repr(str(value) if isinstance(value, date) else value)

    about_itself = ("XLMBS_ADDIN", "XLMBS_HELP", "XLMBS_JOBS", "XLMBS_VERSION")
    return [written(function.example) for function in all_functions() if function.name not in about_itself]


def manual():
    """The formulas of the README and the reference pages, with our inputs where a page leaves them open."""
    return [
        "MBS_OAS('NYK 4 01Oct56', 99.5, HW_MODEL(CURVE_BUILD(today, 0.03), 0.05, 0.008), GAIN_MODEL())",
        "CURVE_DF(CURVE_BUILD(today, 0.03), '5Y')",
        "XLMBS_SHOW('NYK 4 01Oct56')",
        "XLMBS_SHOW('RD 1 01Oct53 IO')",
        "XLMBS_SHOW(curve, 'quotes')",
        "MBS_CASHFLOWS('NYK 4 01Oct56', model, None, None, 'speed=0')",
        "CURVE_BUILD(today, ois_quotes)",
        "CURVE_BUILD(today, swap_quotes, ois)",
        "MBS_PRICE('NYK 4 01Oct56', HW_MODEL(CURVE_BUILD(today, '3%'), 0.05, 0.008), None, 25)",
        "RATES_PCA(history, 'window=2Y; result=vols')",
        "HJM_FORECAST(history, '3M, 1Y', '1Y, 10Y')",
        "HJM_BACKTEST(history, '3M', None, 'start=2024-01-01; end=2024-12-31')",
        "SWAP_EXPOSURE(swaps, HJM_MODEL(curve, 'pca', history, 'window=2Y; factors=3'))",
        "XLMBS_SHOW(GAIN_MODEL())",
        "STANTON_MODEL()",
        "PROBIT_MODEL()",
        "MONTHLY_MODEL()",
        "GAIN_MODEL(REFI_SPREAD([['NYK 3.5 01Oct56'], ['NYK 4 01Oct56']], [[96.6], [99.6]], curve))",
        "MBS_FIGURES(bonds, prices, model, GAIN_MODEL(), 'oas, bpv, convexity, vega')",
        "PREPAY_IMPLY(bonds, prices, model, gain)",
        "XLMBS_SHOW(HW_CALIBRATE(curve, swaptions), 'fit')",
        "MBS_PRICE(bonds, HW_MODEL(curve, 0, 0.007))",
        "FHJM_ESTIMATE(history, [[0.01, 0.2, 1]])",
        "SWAPTION_PRICE(model, '5Y', '10Y', 'ATM')",
        "SWAPTION_PRICE(model, '5Y', '10Y', 'ATM', 'exercise=bermudan; engine=tree')",
        "MBS_PRICE('NYK 4 01Oct56', model, PROBIT_MODEL(), 60, 'engine=grid')",
        "CIR_MODEL(curve, 0.05, '3%', 0.046)",
        "CIR_MODEL(today, 0.05, '3%', 0.046, '3%')",
        "VASICEK_FIT(history, '1Y')",
        "CHEYETTE_MODEL(curve, '1Y, 10Y', '80bp, 55bp', '70%')",
        "CHEYETTE_MODEL(curve, '1Y, 10Y', '80bp, 55bp', '70%', None, 'skew=0.1; vol_of_vol=0.4')",
        "XLMBS_SHOW(hjm, 'forward_vols')",
        "HJM_MODEL(curve, 'pca', history, 'window=2Y; factors=3')",
        "MBS_OAS(bonds, prices, six_factors, PROBIT_MODEL('B', 'refi_spread=80'))",
        "MBS_OAS(bonds, prices, HW_CALIBRATE(curve, swaptions), STANTON_MODEL())",
        "MBS_PRICE(GAIN_BONDS(prepayments, history, None, GAIN_FIT(prepayments, history)), model, GAIN_FIT(prepayments, history))",  # noqa: E501
        "XLMBS_SHOW(PREPAY_BACKTEST(prepayments, history, None, None, 'model=gain'), 'backtest')",
        "PASSTHROUGH_FIGURES(pool, 100, '150 PSA')",
        "PASSTHROUGH_FIGURES(pool, '9%', '150 PSA', None, None, 'price=yield')",
        "STRIP_FIGURES(pool, 40, MONTHLY_MODEL(), model, None, 'price=oas')",
        "SPEED_CONVERT('150 PSA', 'CPR')",
        "SPEED_IMPLIED(0.85150625, 0.84732282, '9.5%', 344, 'PSA', 16)",
        "MBS_PRICE(bonds, model, SPEED_MODEL('0% CPR'))",
        "MBS_PORTFOLIO(book, model)",
        "MBS_PORTFOLIO(book, model, None, 'hedges')",
        "MBS_SCENARIOS(book, book_prices, model, None, None, 'result=money')",
        "MBS_HORIZON(book, book_prices, model, None, '3M', None, 'result=money')",
        "MBS_EXPLAIN(book, book_prices, model, later_prices, later_model, None, 'result=money')",
        "CURVE_FIT(today, government, government_prices, 'smoothing=1')",
        "MBS_FORWARD('NYK 4 01Oct56', 100.2, model, None, '6M', '2.2%')",
    ]


def guides():
    """The formulas of the release's guides, which are for its desk workbook, and the guides' commands that price."""
    import xlmbs

    for page in sorted((Path(xlmbs.__file__).parents[1] / "docs" / "guides").glob("*.md")):
        for formula in re.findall(r"```excel\n=(.+)\n", page.read_text("utf-8")):
            yield f"in_the_desk_workbook({formula!r})"
    market = "--date 2025-04-07 --discount-quotes ois.csv --vols swaptions.csv"
    for words in (
        f"price swaps.csv bonds.csv {market}",
        f"price swaps.csv positions.csv {market} --prepayment gain --refi-spread 132 --data issuers "
        "--portfolio figures",
        "batch bonds days.csv closes.csv --kappa 0.02 --sigma 80bp --prepayment gain --figures oas,bpv --workers 1",
    ):
        yield f"written_by({words!r})"


def names():
    """How a name is read shows in its price, its accrued interest and its life."""
    styles = """
        NYK 1 01Oct50 IO (E)|RD 1 01Oct53 IO 30Y|RD 8 01Oct34 Ser (General)|NYK 1 01Jan30 Blt|DK 0.5 15Nov27
        NYKRE 1 1/2 10/01/50 Corp|RD 2'50|NYKRE 1 01/01/30|DGB 0 1/2 11/15/27|4NYK01EA50|35NYK01EDA50|1NYK01E30DA53
        2RDSD27SOA50|1RD10F27JARF|2NYK13HjaDKK26RF|2% 2053 med op til 10 års afdragsfrihed|4,0% OA B 2056
        4% 411.E OA 2056|1% Apr B 2028 IT2|2% Nykredit 2028|4% Nykredit 2056|3,5% Realkredit Danmark 2053 OA
        JYK 4 01Oct56 Frihed30|DLR 5 01Oct56 OA|NDA 1.5 01Oct53 IO|LR 2 01Oct50|BRF 0.50 01OCT2026|RD 0.5 01Oct40
        NYK -0.5 01Oct40|NYK 0 01Oct40|NYK 1 01Oct30 (E)|NYK 2 01Jan30 callable|RD 2 01Apr29 RTL|RD 5 01Oct53 23S
        NYK 3 01Oct47 Ann|NYK 1 01Oct30 konv|NYK 2.5 01Jan35|Nordea 2 2047|Jyske 1 2050 IO|DGB 4.5 2039|nyk 4 01oct56
        NYK 4 2056-10-01|NYK 1 01Oct30 IO|RD 1 2030|NDA 2 2031|DLR 1 01Oct27|JYK 2 01Oct29|RD 1,5 01.10.2026
    """
    written = [name.strip() for line in styles.strip().splitlines() for name in line.split("|")]
    grid = product(
        (0.5, 1, 1.5, 2, 2.5, 3, 4), ("Jan", "Apr", "Jul", "Oct"), (26, 28, 30, 31, 32, 37, 38, 50)
    )
    written += [f"NYK {coupon} 01{month}{year}" for coupon, month, year in grid]
    written += ["NDA 1 01Oct30", "JYK 1.5 01Jul30", "1% Nykredit 2028", "NYK 1 01Oct30 (H)"]
    return [f"reading({name!r})" for name in written]


def tables():
    """Columns of a bond table, and tables of quotes."""
    columns = {
        "pool_factor": 0.4, "puljefaktor": "40%", "io": "yes", "afdragsfri": "ja", "io_years": 10, "callable": "no",
        "konverterbar": "K", "repayment_profile": "serial", "bond_type": "bullet", "currency": "DKK",
        "rate_type": "fixed", "opening_years": 0, "frequency": 2, "notice_months": 5, "bank_days": False,
        "io_until": "2033-10-01", "amortisation": "serial", "isin": "DK0000000019", "issuer": "NYK",
        "comment": "bought in March", "trader": "AB", "as_of": "2025-04-01",
    }  # fmt: skip
    for column, cell in columns.items():
        yield f"MBS_FIGURES({[['name', column], ['NYK 5 01Oct53', cell]]}, 103, model, None, 'oas, accrued, oa_life')"
    for column in (
        "surprise",
        "as_of",
        "under_notice",
        "loan_sizes",
        "profile",
        "callable",
        "type",
        "index",
        "start",
    ):
        yield f"MBS_PRICE({[['name', column], ['NYK 5 01Oct53', 'ask Monday']]}, model, None, 30)"
    for rows in (
        [["coupon", "maturity"], [4, "2056-10-01"], [1.5, "01-10-2050"]],
        [["navn", "kupon", "udløb"], ["min obligation", "4,00 %", "1. okt. 2056"]],
        [["Positions", None], ["name", "nominal"], ["RD 4 01Oct56", 5], ["Total", 5]],
        [["name", "coupon", "maturity"], ["NYK 4 01Oct56 IO", 0.04, 57254]],
        [["name", "coupon", "maturity"], ["NYKREDIT REALKREDIT A/S", 1, "2030-01-01"]],
        [["name", "coupon", "maturity"], ["REALKREDIT DANMARK A/S", 1.5, "2040-10-01"]],
        [["name", "coupon", "maturity"], ["Realkredit Danmark A/S", 4, "2056-10-01"]],
        [["name", "coupon", "maturity"], ["NYKREDIT 22H 2028", 2.786, "2028-10-01"]],
        [["name", "coupon", "maturity"], ["our long bond", 1.5, "2040-10-01"]],
        [["coupon", "maturity"], [1, "2030-01-01"], [2.786, "2028-11-15"]],
        [["coupon", "maturity"], [4, "2056-09-30T22:00:00Z"]],
        [["name", "currency"], ["NYK 1 01Jan30", "EUR"]],
        [
            ["index", "spread", "maturity", "coupon"],
            ["CIBOR3M", 0.15, "2027-07-01", 0.35],
            ["CITA6M", 0.42, "2027-07-01", 0.08],
        ],
    ):
        yield f"MBS_PRICE({rows}, model, None, 30)"
    for quotes in (
        [["name", "rate"], ["DKK DEPO 6M", 2.16], ["DKK SWAP 2Y", 2.09], ["DKK SWAP 10Y", 2.65]],
        [["name", "rate"], ["CIBO06M Index", 2.16], ["DKSW10 Curncy", 2.65]],
        [["instrument", "løbetid", "rente (%)"], ["swap", "1 år", "2,1"], ["swap", "10 år", "2,7"]],
        [["type", "tenor", "rate", "compounding"], ["zero", "10Y", 0.027, "annual"]],
    ):
        yield f"CURVE_ZERO(CURVE_BUILD(today, {quotes}), [['3M', '4Y', '10Y', '40Y']])"
    yield "CURVE_DF(CURVE_BUILD(today, [['type', 'tenor', 'unit', 'rate'], ['zero', 6, 'MO', 0.02], ['zero', 9, 'YR', 0.03]]), 2)"  # noqa: E501
    yield "SWAP_RATE(ois, '1Y', '10Y')"
    yield "SWAP_RATE(ois, '1Y', '10Y', 'type=ois; frequency=4')"
    yield "SWAP_RATE(CURVE_BUILD(today, swap_quotes, ois), '1Y', '10Y')"


def pools():
    """A pool's facts under each prepayment model, before and after the notice deadline of 30 April."""
    states = (
        "pool_factor=0.4",
        "pool_factor=0.4; age_terms=10; average_prepayment=0.08",
        "under_notice=0.05",
        "under_notice=0.12; notices_date=2025-03-28; notices_term=2025-07-01; as_of=2025-04-01",
        "loan_sizes=1, 2, 10, 40, 25, 15, 7",
        "pool_factor=0.6; surprise=1.5; state_term=2025-04-01",
        "critical_costs=0.01, 0.03, 0.02; age_terms=3",
    )
    announced = (
        "next_prepayment=0.11",
        "pool_factor=0.5; age_terms=10; next_prepayment=0.2; as_of=2025-05-14",
    )
    for rates, chosen in (("model", states), ("after_deadline", announced)):
        for state in chosen:
            bond = f"MBS_BOND(0.05, '2053-10-01', {state!r})"
            yield bond
            for prepayment in PREPAYMENT_MODELS:
                yield f"MBS_FIGURES({bond}, 103.2, {rates}, {prepayment}, {RISK!r})"
    for prepayment in PREPAYMENT_MODELS:
        yield f"MBS_PRICE(bonds, model, {prepayment}, 30)"
        yield f"MBS_CASHFLOWS('NYK 5 01Oct33', model, {prepayment})"
        yield f"MBS_PRICE(MBS_BOND(0.02, '2050-10-01', 'under_notice=0.01'), model, {prepayment}, 30)"


def engines():
    """Each pair of a rate model and a prepayment model, with the default numerical settings for a price."""
    for rates, prepayment in product(
        ("two_factors", "six_factors", "cir", "cheyette", "hjm"), ("probit", "gain")
    ):
        yield f"MBS_PRICE('NYK 4 01Oct46', {rates}, {prepayment}, 30)"
        yield f"MBS_FIGURES('NYK 4 01Oct46', 100.5, {rates}, {prepayment}, 'oas, bpv, convexity', {SIMULATED!r})"
    for rates in ("two_factors", "cir"):
        yield f"MBS_PRICE('NYK 4 01Oct46', {rates}, None, 30)"
    for prepayment in ("stanton", "probit", "gain"):
        yield f"MBS_FIGURES('NYK 5 01Oct53', 103.2, model, {prepayment}, {EVERY_FIGURE!r})"
        for options in (
            "engine=tree",
            "engine=grid",
            "grid=2",
            "speed=1.5",
            "prepayments=1%, 2%",
            "settlement_days=0",
        ):
            yield f"MBS_PRICE('NYK 4 01Oct46', model, {prepayment}, 30, {options!r})"
    aged = "MBS_BOND(0.04, '2046-10-01', 'pool_factor=0.7; age_terms=8; average_prepayment=0.03')"
    yield f"MBS_FIGURES({aged}, 100.5, two_factors, probit, 'oad, oac', {SIMULATED!r})"
    yield f"MBS_FIGURES({aged}, 100.5, cir, stanton, 'oas, bpv, convexity')"
    yield f"MBS_FIGURES({aged}, 100.5, model, probit, 'oas, bpv, convexity', 'engine=grid')"
    for rates in ("two_factors", "cir", "cheyette", "hjm"):
        yield f"SWAPTION_PRICE({rates}, '5Y', '10Y', 'ATM')"
        yield f"CAP_PRICE({rates}, '5Y', 0.03)"


def book():
    """Floaters, swaps and bullets, and the functions of risk and return."""
    for held, price in (
        ("MBS_FLOATER('CIBOR3M', 15, '2027-07-01', 'coupon=2.45%; floor=0; multiplier=365/360')", 100.1),
        ("MBS_FLOATER('CITA6M', 55, '2028-07-01', 'coupon=2.9%; as_of=2025-04-01')", 100.4),
        ("MBS_FLOATER('CIBOR6M', 80, '2038-07-01', 'coupon=3.3%; cap=5%; amortisation=annuity')", 101),
        ("MBS_SWAP('10Y', 0.025)", "'model'"),
        ("MBS_SWAP('2034-01-15', 0.03, 'type=receiver; start=2024-01-15; fixing=2.5%')", "'model'"),
        ("MBS_SWAP('2030-01-15', 0.02, 'floating=overnight; start=2025-01-15; fixing=2.3%')", "'model'"),
        ("'payer swap 2025-03-20 to 2035-03-20 2.65% fixing 2.25%'", "'model'"),
        ("MBS_SWAPTION('5Y', '10Y', 'ATM')", "'model'"),
        ("'NYK 1 01Jan30 Blt'", 92.6),
        ("'DGB 2.25 15Nov33'", 99.4),
        ("MBS_BOND(0.03, '2035-10-01', 'callable=FALSE; amortisation=serial')", 100),
        ("MBS_BOND(0.04, '2026-01-01', 'cashflows=40, 35, 25')", 100.3),
    ):
        yield f"XLMBS_SHOW({held})"
        yield f"MBS_FIGURES({held}, {price}, model, None, {EVERY_FIGURE!r})"
        yield f"MBS_CASHFLOWS({held}, model)"
        yield f"MBS_HORIZON({held}, {price}, model, None, '6M', [[-50, 50]])"
    for prepayment in ("stanton", "probit", "gain"):
        given = f"holdings, [[103.2], [72]], model, {prepayment}"
        yield f"MBS_DELTA({given})"
        yield f"MBS_VEGA({given})"
        yield f"MBS_SCENARIOS({given})"
        yield f"MBS_SCENARIOS('NYK 5 01Oct53', 103.2, after_deadline, {prepayment}, [[-100, 100]])"
        yield f"MBS_HORIZON({given}, None, [[-100, 0]])"
        yield f"MBS_FORWARD({given}, '6M', 0.022)"
        for end in ("later_model", "after_deadline", "after_term"):
            yield f"MBS_EXPLAIN(holdings, [[103.2], [72]], model, [[103], [72.6]], {end}, {prepayment})"
        for part in ("figures", "buckets", "cashflows"):
            yield f"MBS_PORTFOLIO(holdings, model, {prepayment}, {part!r})"
    for options in ("base=forwards", "timing=gradual", "reinvest=2%", "oas_change=10"):
        yield f"MBS_HORIZON('NYK 4 01Oct46', 100.5, model, None, '1Y', 50, {options!r})"
    announced = "MBS_BOND(0.05, '2053-10-01', 'pool_factor=0.5; age_terms=10; next_prepayment=0.2')"
    yield f"MBS_HORIZON({announced}, 103.2, after_deadline, stanton, '1Y', [[-100, 0]])"
    closes = [["date", "price"], ["2024-10-25", 103], ["2024-11-08", 103.1], ["2025-01-10", 103.4]]
    yield f"MBS_BACKTEST('NYK 5 01Oct53', {closes}, history, model)"
    flat = [["name", "nominal", "price"], ["NYK 4 01Oct56", 1e7, 100], ["RD 4 01Oct56", -1e7, 100]]
    yield f"MBS_PORTFOLIO({flat}, model, stanton, 'total')"
    yield "MBS_PORTFOLIO(book, model, gain, 'buckets', 'basis=quotes')"
    yield "MBS_FIGURES(bonds, prices, model, None, 'oas, asw', [['spread_over', ois]])"


def floating():
    """Floating rates with their dates and their indices."""
    swap, annuity = (
        "payer swap 2024-10-15 to 10Y 2.5% fixing 3%",
        "amortisation=annuity; coupon=5%; next_coupon=2%",
    )
    quotes = [["type", "tenor", "rate", "index"], ["fra", "9x12", 0.019, "3M"], ["swap", "2Y", 0.021, "6M"]]
    return [
        f"MBS_PRICE('{swap}; 2%', model)",
        f"MBS_EXPLAIN('{swap}; 2%', 'model', model, 'model', later_model, None, 'result=points')",
        f"MBS_PRICE([['name', 'as_of'], ['{swap}; 2%', '2025-04-14']], later_model)",
        f"MBS_PRICE([['name', 'index'], ['{swap}', 'CIBOR3M']], model)",
        f"CURVE_DF(CURVE_BUILD(today, {quotes}), '1Y')",
        f"MBS_PRICE(MBS_FLOATER('CIBOR3M', 15, '2038-07-01', '{annuity}; as_of=2025-03-03'), model, None, 80)",
        "MBS_EXPLAIN('payer ois 2025-01-15 to 5Y 2% fixing 2.3%', 'model', model, 'model', later_model)",
    ]


def issuers():
    """The issuers' tables and histories of prepayment, and the bonds that are made of them."""
    for options in ("", "date=2025-04-07", "date=2024-12-15"):
        yield f"MBS_DATA(drawings, 'bonds', {options!r})"
        yield f"MBS_DATA(drawings, 'history', {options!r})"
    for prepayment in ("stanton", "probit", "gain"):
        yield f"MBS_PRICE(MBS_DATA(drawings, 'bonds', 'date=2025-04-07'), model, {prepayment}, 30)"
        yield f"PREPAY_PREDICT(prepayments, history, None, {prepayment}, 'kappa=0.03; sigma=0.008')"
    yield "MBS_LOOKUP('DK0000000043', MBS_DATA(drawings))"
    yield "GAIN_BONDS(prepayments, history)"
    yield "GAIN_BONDS(prepayments, history, None, None, 'date=2024-12-15')"
    yield "MBS_PRICE(GAIN_BONDS(prepayments, history), model, gain, 30)"
    yield "MBS_PRICE(bonds, model, PROBIT_FIT(prepayments, history, None, 'gain'), 30)"
    yield "PROBIT_FIT(priced_prepayments, history, None, 'gain')"
    yield "PROBIT_FIT(weighted_prepayments, history, None, 'gain')"
    yield "GAIN_FIT(priced_prepayments, history)"
    yield "REFI_RATE(bonds, curve)"


GROUPS = {
    group.__name__: group
    for group in (examples, manual, guides, names, tables, pools, engines, book, floating, issuers)
}
