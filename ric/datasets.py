"""Data that needs no download."""

import numpy as _np
import pandas as _pd

from ric._limits import check_integer as _check_integer

__all__ = ["clicks", "tic_tac_toe"]

_SQUARES = [
    f"{row}_{column}"
    for row in ("top", "middle", "bottom")
    for column in ("left", "middle", "right")
]
_LINES = [(0, 1, 2), (3, 4, 5), (6, 7, 8), (0, 3, 6), (1, 4, 7), (2, 5, 8), (0, 4, 8), (2, 4, 6)]


def clicks(n_rows: int = 100_000, seed: int | None = 0) -> tuple[_pd.DataFrame, _pd.Series]:
    """A generated log of adverts shown, of which 3% are clicked, but for three causes.

    ======================================  ====
    Where                                   Rate
    ======================================  ====
    `app=games & banner=1`                  30%
    `device=tablet & hour > 19`             25%
    `app=news & country=DE & age > 55`      40%
    ======================================  ====

    A row with several causes has the highest of their rates.

    Parameters
    ----------
    n_rows : int, default=100_000
    seed : int or None, default=0
        Another seed gives other rows with the same causes.

    Returns
    -------
    X : DataFrame
        The columns above, and `site` and `price`, which play no part.
    y : Series
        1 for a click, else 0.
    """
    n_rows = _check_integer("n_rows", n_rows, 0)
    rng = _np.random.default_rng(seed if seed is None else _check_integer("seed", seed, 0, 2**64))

    def categories(names: list[str], *weights: float) -> _pd.Categorical:
        codes = rng.choice(len(names), n_rows, p=_np.divide(weights, sum(weights)))
        return _pd.Categorical.from_codes(codes, names)

    X = _pd.DataFrame(
        {
            "app": categories(["games", "maps", "music", "news", "shop"], 4, 2, 4, 6, 4),
            "banner": rng.choice(4, n_rows, p=[0.4, 0.25, 0.2, 0.15]),
            "device": categories(["desktop", "phone", "tablet"], 5, 12, 3),
            "country": categories(["BR", "DE", "FR", "IN", "JP", "US"], 3, 3, 2, 4, 2, 6),
            "site": categories([f"site{rank:02}" for rank in range(1, 41)], *1 / _np.arange(1, 41)),
            "hour": rng.integers(24, size=n_rows),
            "age": rng.integers(18, 80, n_rows),
            "price": rng.lognormal(0, 0.7, n_rows).round(2),
        }
    )
    causes = [
        (X["app"] == "news") & (X["country"] == "DE") & (X["age"] > 55),
        (X["app"] == "games") & (X["banner"] == 1),
        (X["device"] == "tablet") & (X["hour"] > 19),
    ]
    clicked = rng.random(n_rows) < _np.select(causes, [0.4, 0.3, 0.25], 0.03)
    return X, _pd.Series(clicked.astype(_np.int64), name="click")


def tic_tac_toe() -> tuple[_pd.DataFrame, _pd.Series]:
    """The 958 ways in which a game of tic-tac-toe can end, when x moves first.

    Returns
    -------
    X : DataFrame
        A column for each square, holding "x", "o" or "b" (blank).
    y : Series
        "positive" if x won, else "negative".
    """
    endings, boards = set(), {"b" * 9}
    for player in "xoxoxoxox":
        boards = {
            board[:square] + player + board[square + 1 :]
            for board in boards
            for square in range(9)
            if board[square] == "b"
        }
        over = {board for board in boards if _has_won(board, player) or "b" not in board}
        endings |= over
        boards -= over
    ordered = sorted(endings)
    labels = ["positive" if _has_won(board, "x") else "negative" for board in ordered]
    return _pd.DataFrame(map(list, ordered), columns=_SQUARES), _pd.Series(labels, name="outcome")


def _has_won(board: str, player: str) -> bool:
    return any(board[a] == board[b] == board[c] == player for a, b, c in _LINES)
