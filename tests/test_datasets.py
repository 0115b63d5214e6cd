import ric


def test_tic_tac_toe_has_each_ending_once():
    X, y = ric.datasets.tic_tac_toe()
    assert X.shape == X.drop_duplicates().shape == (958, 9)
    assert y.value_counts().to_dict() == {"positive": 626, "negative": 332}


def test_tic_tac_toe_equals_the_uci_file(public_table):
    ours, theirs = (
        sorted(zip(map(tuple, X.to_numpy()), y, strict=True))
        for X, y in (ric.datasets.tic_tac_toe(), public_table("tic_tac_toe"))
    )
    assert ours == theirs
