"""What real programs print is read rightly, or refused."""

import shutil
import subprocess

import pandas as pd
import pytest

from peano_tell._simulator.readers import ByColumn, ByPattern, ByPosition, Plain, Unreadable


def printed(folder, name, source, *commands):
    if not shutil.which(commands[0][0]):
        pytest.skip(f"{commands[0][0]} is not installed")
    (folder / name).write_text(source)
    return [subprocess.run(each, cwd=folder, capture_output=True, text=True).stdout for each in commands][-1]


def reading(read, text):
    try:
        return read(text)[0]
    except Unreadable:
        return None


def test_fortran(tmp_path):
    source = """program results
    real :: drag = 1.5, g(3) = 2.0
    namelist /out/ drag, g
    write (*, '(3F9.3)') 1.5, -123.5, 2.0
    write (*, '(3F8.3)') 1.5, -123.5, 2.0
    write (*, '(3F5.1)') 1.5, 123456.0, 2.0
    write (*, '(2E12.5)') 1.5, 1d-120
    write (*, '(DC, 2F8.3)') 1.5, 2.5
    write (*, nml=out)
    end
    """
    text = printed(tmp_path, "p.f90", source, ["gfortran", "p.f90"], ["./a.out"])
    seconds = [reading(ByPosition.of([2]), line) for line in text.splitlines()[:5]]
    assert seconds == [-123.5, None, None, 1e-120, None]
    assert reading(ByPattern.of(["DRAG"], False), text) == 1.5
    assert reading(ByPattern.of([r"\bG= *([\d.]+)"], False), text) is None  # 3*2.0


def test_octave(tmp_path):
    source = "fixed_point_format(true); forces = [1234.5 2.5]\ndrag = 0.25\n"
    text = printed(tmp_path, "p.m", source, ["octave-cli", "-q", "p.m"])
    assert [reading(ByPosition.of([place]), text) for place in ("-2:1", "-2:2", -1)] == [None, None, 0.25]
    assert reading(ByPattern.of([r"forces =\s*(\S+)"], False), text) is None


def test_ngspice(tmp_path):
    source = """rc
V1 in 0 pulse(0 1 0 1n 1n 1 2) ac 1
R1 in out 1k
C1 out 0 1n
.control
tran 10n 5u
meas tran tpd trig v(in) val=0.5 rise=1 targ v(out) val=0.5 rise=1
meas tran dc_gain max v(out)
meas tran gain when v(out)=5
ac lin 3 1k 1meg
print vdb(out)
print v(out)
.endc
.end
"""
    text = printed(tmp_path, "p.cir", source, ["ngspice", "-b", "p.cir"])
    assert reading(ByPattern.of(["tpd"], False), text) == pytest.approx(0.693e-6, rel=0.01)
    assert reading(ByPattern.of([r"gain\s*="], False), text) is None
    assert reading(ByColumn.of(["vdb(out)"], True), text) == pytest.approx(-16.07, rel=0.01)
    assert reading(ByColumn.of(["v(out)"], True), text) is None  # complex


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.to_csv(sep="\t"),
        lambda frame: frame.to_csv(sep=";", index=False),
        lambda frame: frame.to_csv(sep=" ", index=False),
        lambda frame: frame.to_string(na_rep=""),
        lambda frame: frame.set_index("step").to_string(na_rep=""),
    ],
)
def test_pandas(write):
    readers = ByColumn.of(["drag"], True), ByPosition.of(["-1:-2"]), Plain.of("drag", (), [])
    for drag in (1234.5, None):
        text = write(pd.DataFrame({"step": [1, 50], "drag": [9.0, drag], "lift": [1.0, -2.25]}))
        assert [reading(read, text) for read in readers] == [drag, drag, None]
