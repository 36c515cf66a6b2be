"""The reader's keywords that are no plain value, as flags."""

import pytest

from sabrnet._cli import commands


def parsed(line):
    with commands.commands["calibrate"].make_context("calibrate", ["-", *line.split()]) as context:
        return context.params


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("", "dividends", None),
        ("--dividends none", "dividends", {}),
        ("--dividends 2026-04-03=2,2026-07-03=2.5", "dividends", {"2026-04-03": 2, "2026-07-03": 2.5}),
        ("--dividend 2026-04-03=2 --dividend 2026-04-03=1", "dividends", {"2026-04-03": 3}),
        ("", "premium_adjusted", None),
        ("--premium-adjusted", "premium_adjusted", True),
        ("--no-premium-adjusted", "premium_adjusted", False),
    ],
)
def test_flags_become_keywords(line, name, value):
    assert parsed(line)[name] == value


def test_a_dividend_without_its_amount_is_named(run):
    assert (
        "is not EX-DATE=AMOUNT" in run("calibrate option_chain.csv --dividends 2026-04-03", status=2).stderr
    )


def test_an_expired_smile_is_a_note_and_no_failure(run):
    result = run("calibrate option_chain.csv --date 2025-03-21 --beta 1 --engine hagan")
    assert "expired, so left out (1): 2025-03-21" in result.stderr
    assert "2025-03-21" not in result.stdout
