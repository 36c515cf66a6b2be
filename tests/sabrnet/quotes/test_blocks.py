"""Tables stacked in one sheet."""

import pytest

from sabrnet import InputError

HEADER = "Expiry,-50bp,ATM,+50bp"
SHORT, LONG = "1Y,73,71,74\n5Y,77,75,78", "1Y,93,91,94\n5Y,97,95,98"
STACKS = {
    **{
        caption: f"{caption.format(2)}\n{HEADER}\n{SHORT}\n\n{caption.format(10)}\n{HEADER}\n{LONG}"
        for caption in (
            "Tenor,{}Y",
            "Swap tenor: {}y,,,",
            "{}Y",
            "# {} year swaps",
            "Tenor,{}",
            "USD {}Y tail",
        )
    },
    "in the corner": f"2Y,-50bp,ATM,+50bp\n{SHORT}\n10Y,-50bp,ATM,+50bp\n{LONG}",
    "one header": f"{HEADER}\nTenor,2Y\n{SHORT}\nTenor,10Y\n{LONG}",
    "other strikes": f"2Y\n{HEADER}\n{SHORT}\n10Y\nExpiry,-50bp,ATM,+50bp,+100bp\n{LONG}",
    "by expiry": "Expiry,1Y\nTenor,-50,0,50\n2Y,73,71,74\n10Y,93,91,94\n"
    "Expiry,5Y\nTenor,-50,0,50\n2Y,77,75,78\n10Y,97,95,98",
    "strikes down": "Tenor: 2Y\nOffset,1Y,5Y\n-50,73,77\n0,71,75\n50,74,78\n"
    "Tenor: 10Y\nOffset,1Y,5Y\n-50,93,97\n0,91,95\n50,94,98",
}


@pytest.mark.parametrize("stack", STACKS)
def test_blocks_make_a_cube(read, stack):
    quotes = read("Swaption normal vols (bp)\n" + STACKS[stack], forward=0.03)
    assert quotes.smile.nunique() == 4
    vols = quotes.pivot_table("vol", ["tenor", "expiry"], "strike") * 1e4
    assert (vols.index.tolist(), vols.columns.tolist()) == (
        [(2, 1), (2, 5), (10, 1), (10, 5)],
        pytest.approx([0.025, 0.03, 0.035]),
    )
    assert vols.to_numpy().ravel() == pytest.approx([73, 71, 74, 77, 75, 78, 93, 91, 94, 97, 95, 98])


def test_captions_give_long_tables_their_expiry_and_forward(read):
    block = "Expiry,{}\nForward,{}\nStrike,Vol\n90,0.22\n110,0.19\n"
    quotes = read(block.format("3M", 101) + block.format("1Y", 104))
    assert quotes[["expiry", "forward"]].to_numpy().tolist() == [[0.25, 101]] * 2 + [[1, 104]] * 2


def test_a_fault_in_a_later_block_has_its_own_place(read):
    with pytest.raises(InputError, match="row 9, column C: '9S' is not a number"):
        read(STACKS["{}Y"].replace("95", "9S"), forward=0.03)
