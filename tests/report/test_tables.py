import json
import re
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.report import comparison, text
from simstudy.report.context import context_of
from simstudy.report.exhibits import members
from simstudy.report.table_formats import as_csv, as_latex, as_markdown
from simstudy.report.tables import lay_out
from simstudy.report.write import write_all
from tests.stores import ROOT, snapshot


def committed(study):
    return simstudy.load(ROOT / "results" / study)


def first_table(context):
    spec = context.report.tables[0]
    return lay_out(next(members(context, spec, "Table")), spec, context)


def first_entry(context):
    entry = first_table(context).rows[0].entries[0]
    return entry.value, *entry.below


def test_greek_names_are_letters_and_other_names_are_text(laid_out):
    names = laid_out(committed("schwert")).names
    forms = [text.as_latex, text.as_html, text.as_markdown, text.for_figure]
    assert [form(names.title("theta")) for form in forms] == [r"$\theta$", "θ", "θ", r"$\theta$"]
    assert text.as_html(names.title("phi_2")) == "φ₂"
    assert text.as_latex(names.title("phi_hat")) == r"phi\_hat"


def test_dollars_are_mathematics_only_where_the_config_asks(laid_out, caplog):
    cube, titles = committed("schwert"), {"n": r"$T_0$ at \$5 & up"}
    plain = laid_out(cube, titles=titles).names.title("n")
    assert text.as_latex(plain).startswith(r"\$T\_0\$")
    assert "math: true" in caplog.text
    names = laid_out(cube, titles=titles, math=True).names
    assert text.as_latex(names.title("n")) == r"$T_0$ at \$5 \& up"
    assert text.as_html(names.title("n")).endswith("<mn>0</mn></msub></mrow></math> at $5 &amp; up")
    assert names.value("method", "$x$") == "$x$"  # a value of the grid is never mathematics


@pytest.mark.parametrize("formula", [r"$\input{x}$", r"$\frac{1$", "$5%$", "$a & b$", r"$a\\b$"])
def test_a_faulty_formula_is_named(laid_out, formula):
    with pytest.raises(simstudy.InputError, match=re.escape(formula)):
        laid_out(committed("schwert"), math=True, labels={"pp": formula})


def test_markup_inside_a_formula_stays_text():
    formula = text.with_math(r"$\text{<b>x</b>} a|b$")
    assert "<b>" not in text.as_html(formula)
    assert not {"<", "|"} & set(text.as_markdown(formula))


def test_a_label_may_name_an_axis_or_a_value_of_one_axis(laid_out, caplog):
    cube = committed("critical_values")  # `n` is an axis, and a value of `trend`
    labels = {"test": "Statistic", "n": "none", "phi=1": "walk"}
    names = laid_out(cube, labels=labels, titles={"tets": "x"}).names
    assert [names.title("test"), names.title("n")] == ["Statistic", "n"]
    assert [names.value(*at) for at in [("trend", "n"), ("phi", 1), ("n", 1)]] == [
        "none",
        "walk",
        "1",
    ]
    assert "'tets' is no axis" in caplog.text


def test_heads_span_their_columns(laid_out):
    spec = {"rows": ["method"], "columns": ["theta", "n"], "only": {"theta": [0, -0.5]}}
    table = first_table(laid_out(committed("schwert"), tables=[spec]))
    header = [[(text.as_plain(words), span) for words, span in row] for row in table.header()]
    assert header[:2] == [[("θ = 0", 3), ("θ = −0.5", 3)], [("n", 3), ("n", 3)]]
    assert [words for words, _ in header[2]] == ["100", "250", "1000"] * 2
    assert r"\multicolumn{3}{c}{$\theta$ = $-$0.5}" in as_latex(table)
    assert r"\cmidrule(lr){2-4} \cmidrule(lr){5-7}" in as_latex(table)
    assert "| θ = -0.5, n = 100 |" in as_markdown(table)
    assert as_csv(table).startswith('method,quantity,"theta = 0, n = 100"')


@pytest.mark.parametrize(
    ("replications", "options", "expected"),
    [
        (100, {}, ("0.12", "(0.03)")),
        (1000, {}, ("0.123", "(0.010)")),
        (100_000, {}, ("0.1235", "(0.0010)")),
        (1000, {"percent": True}, ("12.3", "(1.0)")),
        (100_000, {"digits": 2}, ("0.12", "(<0.01)")),
        (1000, {"digits": 2, "percent": True, "errors": "none"}, ("12.35",)),
    ],
)
def test_digits_follow_the_replications_unless_chosen(laid_out, replications, options, expected):
    cube, rate = committed("schwert"), 0.123456
    cube["rejection_rate"][:], cube["replications"][:] = rate, replications
    cube["mcse"][:] = np.sqrt(rate * (1 - rate) / replications)
    assert first_entry(laid_out(cube, tables=[{"rows": ["n"], **options}])) == expected


def test_a_summary_of_the_errors_is_no_less_than_any(laid_out):
    cube = committed("schwert")
    cube["mcse"][:], cube["mcse"][0, 1] = 0.001, 0.0041
    spec = {"rows": ["n", "theta", "method"], "errors": "summary"}
    table = first_table(laid_out(cube, tables=[spec]))
    assert "Monte Carlo standard errors are at most 0.005." in table.notes
    assert not any(row.entries[0].below for row in table.rows)


def test_failures_show_their_bounds_and_a_cell_that_failed_wholly_is_kept(coins, laid_out):
    cube = coins(replications=200, grid={"fails": [0, 0.4, 1]})
    table = first_table(laid_out(cube, tables=[{"rows": ["fails"], "digits": 3}]))
    none, some, every = (row.entries[0] for row in table.rows)
    lost = cube.sel(fails=0.4).squeeze()
    floor, ceiling = lost["rejections"] / 200, (lost["rejections"] + lost["failures"]) / 200
    assert (len(none.below), some.below[1]) == (1, f"[{floor:.3f}, {ceiling:.3f}]")
    assert (every.value, every.marks) == ("failed", "‡")
    assert f"0.4,ceiling,{ceiling.item()}" in as_csv(table)
    context = laid_out(cube, tables=[{"rows": ["n"]}])
    assert len(list(members(context, context.report.tables[0], "Table"))) == 3


def test_a_difference_is_bounded_by_the_failures_of_its_rival(coins, laid_out):
    methods = {"sure": {"power": 1}, "shaky": {"power": 1, "fails": 0.3}}
    cube = coins(methods=methods, analysis={"paired": True})
    spec = {"value": "difference", "rows": ["method"], "columns": ["versus"]}
    sure, shaky = first_table(laid_out(cube, tables=[spec])).rows
    assert sure.entries[1].below[1] == f"[0.00, {cube['failures'].max() / 100:.2f}]"
    assert len(shaky.entries[1].below) == 1  # against itself


def test_a_tied_cut_off_and_an_unknown_error_are_marked(coins, laid_out):
    analysis = {"exact_pvalues": True, "analysis": {"null_at": {"power": 0}}, "quantiles": [0.001]}
    cube = coins(grid={"power": [0, 0.5]}, **analysis)
    table = first_table(laid_out(cube, tables=[{"value": "adjusted_rate", "rows": ["power"]}]))
    assert table.rows[1].entries[0].marks == "§"
    assert "§ The cut-off is a tie" in as_markdown(table)
    spec = {"value": "quantile", "rows": ["power", "level"]}
    assert first_entry(laid_out(cube, tables=[spec]))[1] == "(?)"


@pytest.mark.parametrize("study", ["lag_sweep", "garch"])
def test_published_values_stand_beside_ours(study):
    cube = committed(study)
    context = context_of(cube, study)
    spec = context.report.tables[0]
    member = next(members(context, spec, "Table"))
    lines = as_markdown(comparison.beside_published(member, spec, context, context.source))
    ours = cube["rejection_rate"].values.flat[0]
    if study == "garch":
        assert f"| 1 | 0.2 | {ours:.3f} | 0.040 |  |  |" in lines
    else:
        assert f"| 50 | ours | {ours:.4f} |" in lines
        assert "| 50 | published | 0.0845 | 0.0916 |" in lines


def test_another_layout_changes_the_report_and_not_the_run(coins, cli):
    coins(grid={"power": [0.1, 0.9]})
    before = snapshot("r")
    Path("mine.yaml").write_text("report: {tables: [{rows: [power], title: Mine}]}")
    assert cli("report", "r", "--layout", "mine.yaml", "--out", "out").code == 0
    assert Path("out/table_rejection_rate.md").read_text().startswith("**Mine: φ = 0.5")
    assert snapshot("r") == before
    for content, message in [
        ("report: {tables: [{rows: [powr]}]}", "Did you mean 'power'"),
        ("report: {tables: [{rows: [n], value: size}]}", "one of rejection_rate"),
        ("report: {tables: [{rows: [n], value: quantile, percent: true}]}", "is for rates"),
        ("report: {font: No Such Font}", "unknown report.font"),
        ("title: x", "no 'report' section"),
        ("{title: [x], report: {}}", "title"),
    ]:
        Path("mine.yaml").write_text(content)
        refused = cli("report", "r", "--layout", "mine.yaml")
        assert (refused.code, message in refused.err) == (2, True), refused.err


def test_a_layout_may_bring_its_own_title_or_description(coins, cli):
    coins(title="Stored title", description="Stored words", grid={"power": [0.1, 0.9]})
    Path("mine.yaml").write_text("{description: New words, report: {tables: [{rows: [power]}]}}")
    assert "Wrote 1 table and" in cli("report", "r", "--layout", "mine.yaml").err
    for name in ("report.html", "report.tex"):
        text = Path("r/report", name).read_text()
        assert "Stored title" in text and "New words" in text and "Stored words" not in text


def test_warnings_are_shown(coins, laid_out):
    cube = coins(grid={"power": [0.1, 0.9]}, report={"tables": [{"rows": ["power"]}]})
    cube["warning_counts"] = cube["failures"] + 7 * (cube["power"] == 0.9)
    cube.attrs["warnings"] = json.dumps({"<i>slow</i>": 7})
    page = write_all(cube, Path("out")).read_text()
    assert "7 &times; &lt;i&gt;slow" in page
    assert Path("out/warnings.csv").read_text().splitlines()[1:] == ["0.5,5,0.9,0.05,7,100"]
