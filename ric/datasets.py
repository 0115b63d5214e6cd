"""Data that needs no download."""

from typing import Any as _Any

import pandas as _pd

__all__ = ["tic_tac_toe"]

_SQUARES = [
    f"{row}_{column}"
    for row in ("top", "middle", "bottom")
    for column in ("left", "middle", "right")
]
_LINES = [(0, 1, 2), (3, 4, 5), (6, 7, 8), (0, 3, 6), (1, 4, 7), (2, 5, 8), (0, 4, 8), (2, 4, 6)]


def tic_tac_toe() -> tuple[_Any, _Any]:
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
