import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import ric

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


def start(*arguments, python=(), env=None, **streams):
    env = {**os.environ, "PYTHONPATH": str(Path(ric.__file__).parents[1]), **(env or {})}
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE) | streams
    return subprocess.Popen([sys.executable, *python, "-m", "ric", *arguments], env=env, **streams)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [(["--version"], ric.__version__), ([], "transform"), (["mine", "--help"], "--resume")],
)
def test_help_and_version_load_nothing_heavy(arguments, expected):
    process = start(*arguments, python=["-X", "importtime"])
    out, imports = process.communicate()
    assert process.returncode == 0
    assert expected in out.decode()
    assert not re.search(rb"\| +(numpy|pandas|pyarrow|sklearn)\b", imports)


@pytest.mark.parametrize(
    ("arguments", "message", "status"),
    [
        (["dig"], "invalid choice", 2),
        (["mine", "--max-order", "two"], "--max-order", 2),
        (["mine", "--boosted"], "--boosted needs a --target", 2),
        (["mine", "--encoding", "klingon"], "unknown encoding", 2),
        (["mine", "--encoding", "hex"], "unknown encoding", 2),
        (["transform"], "MODEL", 2),
        (["mine", "absent.csv"], "absent.csv: No such file", 1),
        (["mine", "."], "is a folder", 1),
        (["mine", "-", "-"], "only once", 1),
    ],
)
def test_a_wrong_command_gets_one_line(run, arguments, message, status):
    result = run(*arguments)
    assert message in result.error
    assert result.status == status


def test_an_ascii_terminal_gets_escapes_for_what_it_cannot_show():
    process = start("mine", env={"PYTHONIOENCODING": "ascii"})
    out, _ = process.communicate("city\nZürich\nZürich\nBern\n".encode())
    assert process.returncode == 0
    assert rb"Z\xfcrich" in out


@posix_only
def test_a_closed_pipe_ends_the_command_quietly(shop):
    with start("mine", "shop.csv", "--n-chains", "100") as process:
        process.stdout.close()
        assert process.stderr.read() == b""
        assert process.wait() == 141


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_traceback_and_no_file(mine, number, request):
    # A background job ignores SIGINT, and the command would inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    mine("--save", "model", stdin=b"x,y\na,0\nb,1\n")
    with start("transform", "model", "--output", "o.csv") as process:
        # The write returns only once the command has read most of it.
        process.stdin.write(b"x,k\n" + (b"a," + b"k" * 500 + b"\n") * 50_000)
        process.stdin.flush()
        assert len(os.listdir()) == 2
        process.send_signal(number)
        assert process.communicate() == (b"", b"")
    assert process.returncode == 128 + number
    assert os.listdir() == ["model"]


@posix_only
def test_a_named_pipe_is_never_replaced_by_a_file(run, mine, shop):
    os.mkfifo("pipe")
    assert "not the pipe or device" in mine("shop.csv", "--save", "pipe").error
    mine("shop.csv", "--n-confident", "1", "--save", "model")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)) as reader:
        assert run("transform", "model", "shop.csv", "--output", "pipe").status == 0
        assert reader.read() == run("transform", "model", "shop.csv").out
    assert Path("pipe").is_fifo()


@posix_only
def test_a_terminal_gets_a_progress_bar(shop):
    import termios

    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    out, _ = start("mine", "shop.csv", "--n-chains", "100", stderr=terminal).communicate()
    shown = os.read(screen, 10_000)
    os.close(screen)
    os.close(terminal)
    assert b"Reading" in shown
    assert out.startswith(b"400 rows")
