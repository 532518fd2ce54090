from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlmbs import XlmbsError, call
from xlmbs.cells.files import file_access
from xlmbs.cells.files.file_access import no_files
from xlmbs.core.threads import parallel_map

BOND, ISIN = "NYK 5 01Oct53", "DK0000000001"


def record(group, size, amount, cash="0", isin=ISIN):
    inner = (
        f"<D><restgaeld_obl>{amount}</restgaeld_obl><restgaeld_obl_kontant>{cash}</restgaeld_obl_kontant></D>"
    )
    if group == "C":
        inner = f"<I><opsagt_beloeb>{amount}</opsagt_beloeb></I>"
    keys = (
        f"<isin>{isin}</isin><laan_gruppe>{group}</laan_gruppe><restgaeldinterval>{size}</restgaeldinterval>"
    )
    return f"<debitormasse>{keys}{inner}</debitormasse>"


def ck92(*records):
    return "\n".join(
        ['<?xml version="1.0" encoding="UTF-8"?>', "<debitormasser>", *records, "</debitormasser>"]
    )


CK92 = ck92(
    record("B", 6, "000000250", ""),
    record("A", 2, 100, 50),
    record("A", 4, 600),
    record("C", 4, 30),
    record("A", 1, 0),
    record("A", 1, 7, isin="DK0000000002"),
)


@pytest.fixture(scope="module")
def rates():
    return call("HW_MODEL", call("CURVE_BUILD", "2025-04-07", 0.03), 0.03, 0.007)


@pytest.mark.parametrize(
    ("name", "isins", "debt", "under_notice"),
    [
        ("dlr-2024-06-20", 105, 45_523_983_809, 0),
        ("jyk-2024-07-22", 155, 133_999_882_701, 93_569_407),
        ("nda-2024-07-22", 134, 173_621_514_048, 258_805_980),
        ("nyk-2024-07-22", 338, 1_016_897_902_807, 1_572_359_954),
        ("rd-2024-07-24", 196, 272_409_792_175, 152_925_510),
    ],
)
def test_the_issuers_files_give_their_totals(data, name, isins, debt, under_notice):
    path = str(data / "ck92" / f"{name}.xml")
    assert call("DEBTOR_MIX", path, None, "by=total")[1] == [debt, 1, under_notice]
    assert len(call("DEBTOR_MIX", path, None, "by=isin")) == 1 + isins
    assert call("DEBTOR_MIX", call("DEBTOR_MIX", path), None, "by=total")[1] == [debt, 1, under_notice]


def test_a_path_text_lines_and_a_table_give_the_same_mix(tmp_path):
    expected = [
        ["isin", "borrower", "size", "debt", "share", "under_notice"],
        [ISIN, "private", 2, 150, 0.15, 0],
        [ISIN, "private", 4, 600, 0.6, 0],
        [ISIN, "commercial", 6, 250, 0.25, 0],
        [ISIN, "", 4, 0, 0, 30],
    ]
    path = tmp_path / "debitor ø.xml"
    path.write_text(CK92, "utf-8-sig")
    spaced = CK92.replace("<debitormasser>", '<debitormasser xmlns="urn:example">')
    for source in (str(path), f'"{path}"', CK92, CK92.splitlines(), spaced, expected):
        assert call("DEBTOR_MIX", source, ISIN.lower()) == expected
    assert call("DEBTOR_MIX", CK92, ISIN, "by=size")[2] == [ISIN, 4, 600, 0.6, 30]


@given(
    st.dictionaries(st.tuples(st.sampled_from("ABC"), st.integers(1, 7)), st.integers(0, 10**13), min_size=1)
)
def test_totals_are_kept(amounts):
    text = ck92(*(record(*key, f"{amount:015}") for key, amount in amounts.items()))
    debt, _, noticed = call("DEBTOR_MIX", text, None, "by=total")[1]
    assert noticed == sum(amount for key, amount in amounts.items() if key[0] == "C")
    assert debt + noticed == sum(amounts.values())


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (CK92[:-30], "not XML that can be read"),
        ("<other/>", "not a CK92 file"),
        (ck92(record("X", 1, 5)), "record 1: laan_gruppe: unknown loan group"),
        (ck92(record("A", 8, 5)), "band of loan size from 1 to 7"),
        (ck92(record("A", 1, -5)), "restgaeld_obl: found '-5'"),
        (ck92(record("A", 1, 5), record("A", 1, 6)), "record 2: .* listed twice"),
        (CK92.replace("restgaeld_obl_kontant", "x"), "restgaeld_obl_kontant: need one such element"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE or entities"),
        ([["borrower", "size", "debt"], [None, 1, 5]], "row 2, column borrower"),
        (5, "need a file's path"),
    ],
)
def test_bad_sources_are_refused(source, message):
    with pytest.raises(XlmbsError, match=message):
        call("DEBTOR_MIX", source)


def test_an_external_entity_is_not_read(tmp_path):
    (tmp_path / "isin.txt").write_text(ISIN)
    doctype = f'<!DOCTYPE debitormasse [<!ENTITY e SYSTEM "{(tmp_path / "isin.txt").as_uri()}">]>'
    with pytest.raises(XlmbsError, match="DOCTYPE or entities"):
        call("DEBTOR_MIX", doctype + record("A", 1, 5, isin="&e;"))


class TestFileAccess:
    @pytest.fixture
    def path(self, tmp_path):
        (tmp_path / "ck92.xml").write_text(CK92)
        return str(tmp_path / "ck92.xml")

    def test_a_host_switches_files_off_for_a_call(self, path):
        def refusal(arguments):
            with pytest.raises(XlmbsError, match="this host reads no files") as caught:
                call(*arguments)
            return caught.value.message

        mix = call("DEBTOR_MIX", path)  # what was read before is not served either
        calls = [("DEBTOR_MIX", path), ("DEBTOR_MIX", path + "x"), ("CK94_SCHEDULE", path)]
        with no_files():
            messages = parallel_map(refusal, [*calls, ("DEBTOR_MODEL", [["cost"], [0.01]], path, ISIN)])
            assert call("DEBTOR_MIX", CK92) == mix
        assert messages[0] == messages[1]  # a client cannot tell which files exist
        assert call("DEBTOR_MIX", path) == mix

    def test_what_is_not_a_small_local_file_is_refused(self, path, tmp_path, monkeypatch):
        monkeypatch.setattr("xlmbs.core.disk.MAX_BYTES", 100)
        for name, message in [
            (path, "larger than"),
            (path + "x", "cannot read it"),
            (path + "\0", "cannot read it"),
            (str(tmp_path), "not a file"),
        ]:
            with pytest.raises(XlmbsError, match=message):
                call("DEBTOR_MIX", name)

    @pytest.mark.parametrize(
        "name", [r"\\desk.invalid\files\a.xml", "//desk.invalid/a.xml", "https://desk.invalid/a"]
    )
    def test_network_addresses_are_refused_before_anything_is_opened(self, name, monkeypatch):
        monkeypatch.setattr(file_access, "Path", None)
        with pytest.raises(XlmbsError, match="network addresses are not opened"):
            call("DEBTOR_MIX", name)


def ck94(isin, terms):
    inner = "".join(
        f"<termin><terminsdato>{day}</terminsdato><afdrag_belob>{amount}</afdrag_belob><rente_belob>9</rente_belob></termin>"
        for day, amount in terms
    )
    return f"<ydelsesraekke><isin>{isin}</isin><terminer>{inner}</terminer></ydelsesraekke>"


def test_ck94_feeds_a_bonds_cashflows(rates):
    terms = [("20251001", "000350.000"), ("2025-07-01", 400), ("2026-01-01", 250)]
    text = f"<ydelsesraekker>{ck94('DK0000000002', terms[:1])}{ck94(ISIN, terms)}</ydelsesraekker>"
    schedule = call("CK94_SCHEDULE", text, ISIN)
    bond = call("MBS_BOND", 0.04, "2026-01-01", [["cashflows", schedule]])
    flows = call("MBS_CASHFLOWS", bond, rates, None, None, "speed=0")
    assert [row[0] for row in flows[1:]] == [date(2025, 7, 1), date(2025, 10, 1), date(2026, 1, 1)]
    assert [row[3] for row in flows[1:]] == pytest.approx([40, 35, 25])
    assert (
        call("CK94_SCHEDULE", [["isin", "date", "repayment"], *([ISIN, *term] for term in terms)]) == schedule
    )
    found = call("CK94_SCHEDULE", text, [ISIN, "DK9"])
    assert found[0] == [schedule] and "DK9 is not among" in found[1][0].message
    with pytest.raises(XlmbsError, match="2 bonds; say which"):
        call("CK94_SCHEDULE", text)


class TestGroups:
    def test_debt_goes_to_the_first_row_that_fits(self):
        groups = [
            ["borrower", "size_from", "cost"],
            ["commercial", None, 0.001],
            [None, 4, 0.01],
            [None, None, 0.05],
        ]
        shown = call("XLMBS_SHOW", call("DEBTOR_MODEL", groups, CK92, ISIN), "groups")
        assert [(row[1], row[3]) for row in shown[1:]] == [(0.25, 0.001), (0.6, 0.01), (0.15, 0.05)]

    def test_price_risk_and_cash_flows_are_the_sums_over_groups(self, rates):
        models, shares = (
            [call("STANTON_MODEL", 3, 1, 1, "cost=0.005"), call("PROBIT_MODEL")],
            np.array([0.3, 0.7]),
        )
        mixed = call("DEBTOR_MODEL", [["share", "prepayment"], *zip(shares, models, strict=True)])

        def results(model):
            price = call("MBS_PRICE", BOND, rates, model, 20)
            oas, bpv = call("MBS_FIGURES", BOND, price, rates, model, "oas, bpv")[1]
            flows = call("MBS_CASHFLOWS", BOND, rates, model, 20)
            return [price, oas, bpv, *(row[5] for row in flows[1:])]

        assert results(mixed) == pytest.approx(shares @ [results(model) for model in models], abs=1e-4)

    @pytest.fixture
    def keen_and_slow(self):
        models = [call("STANTON_MODEL", 3, 1, 1, "cost=0.005"), call("STANTON_MODEL", 0.4, 1, 1, "cost=0.2")]
        return *models, call("DEBTOR_MODEL", [["share", "prepayment"], *zip([0.3, 0.7], models, strict=True)])

    @pytest.mark.parametrize("horizon", ["2026-04-07", "2025-11-20"])
    def test_the_mix_shifts_on_the_way_to_a_horizon(self, rates, keen_and_slow, horizon):
        def worth(model):
            price = call("MBS_PRICE", BOND, rates, model, 0, "price=dirty")
            table = call(
                "MBS_HORIZON", BOND, price, rates, model, horizon, [[-150, 0]], "price=dirty; reinvest=2%"
            )
            return np.array([price * (1 + row[2]) for row in table[1:]])

        keen, slow, mixed = map(worth, keen_and_slow)
        assert mixed == pytest.approx(0.3 * keen + 0.7 * slow, abs=0.005)

    @pytest.mark.parametrize(("total", "of_keen", "of_slow"), [(0.12, 0.4, 0), (0, 0, 0), (1, 1, 1)])
    def test_an_announced_prepayment_comes_from_those_who_gain(self, keen_and_slow, total, of_keen, of_slow):
        rates = call("HW_MODEL", call("CURVE_BUILD", "2025-05-07", 0.03), 0.03, 0.007)
        keen, slow, mixed = (
            call("MBS_PRICE", [["name", "next_prepayment"], [BOND, share]], rates, model)
            for share, model in zip((of_keen, of_slow, total), keen_and_slow, strict=True)
        )
        assert mixed == pytest.approx(0.3 * keen + 0.7 * slow)

    def test_another_bonds_debtors_are_refused(self, rates):
        model = call("DEBTOR_MODEL", [["cost"], [0.01]], CK92, ISIN)
        (own,), (other,) = call(
            "MBS_PRICE", [["name", "isin"], [BOND, ISIN.lower()], [BOND, "DK9"]], rates, model
        )
        assert own == call("MBS_PRICE", BOND, rates, call("STANTON_MODEL", None, None, None, "cost=0.01"))
        assert f"those of {ISIN}, not of DK9" in other.message

    def test_every_engine_prices_groups_as_it_prices_their_models(self, rates):
        from xlmbs.engines.catalogue import ENGINES

        priced = set()
        for model in (call("STANTON_MODEL"), call("PROBIT_MODEL")):
            mixed = call("DEBTOR_MODEL", [["share", "prepayment"], [0.4, model], [0.6, model]])
            for name in {engine.name for engine in ENGINES} - {"groups"}:
                arguments = 0, f"engine={name}; paths=512"
                try:
                    alone = call("MBS_PRICE", "NYK 5 01Oct30", rates, model, *arguments)
                except XlmbsError:
                    with pytest.raises(XlmbsError, match=f"group row 2: engine {name} cannot price"):
                        call("MBS_PRICE", "NYK 5 01Oct30", rates, mixed, *arguments)
                else:
                    assert call("MBS_PRICE", "NYK 5 01Oct30", rates, mixed, *arguments) == pytest.approx(
                        alone
                    )
                    priced.add(name)
        assert priced >= {"grid", "montecarlo"}

    @pytest.mark.parametrize(
        ("arguments", "message"),
        [
            ([[["share", "cost"], [0.5, 0.01], [0.4, 0.02]]], "sum to 90.00%"),
            ([[["size", "cost"], [4, 0.01]]], "need the column share"),
            ([[["size_to", "cost"], [4, 0.01]], CK92, ISIN], "no row fits the commercial loans of size 6"),
            ([[["size_from", "cost"], [1, 0.03], [5, 0.01]], CK92, ISIN], "row 3 can get no debt"),
            ([[["share", "cost"], [1, 0.01]], CK92, ISIN], "not both"),
            ([[["cost"], [0.01]], CK92], "2 bonds; say which"),
        ],
    )
    def test_refusals(self, arguments, message):
        with pytest.raises(XlmbsError, match=message):
            call("DEBTOR_MODEL", *arguments)
