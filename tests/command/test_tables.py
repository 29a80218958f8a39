import csv
import json
import math
import shutil
import unicodedata
from pathlib import Path

import pytest

import peano_tell as pt

CLEAN = "x,n,solver,value\n0.25,3,cg,1234.5\n-1e-05,9,gmres,NaN\n1.125,1,cg,-2.5\n"
EXPECTED = "[(0.25, 3, 'cg', 1234.5), (-1e-05, 9, 'gmres', nan), (1.125, 1, 'cg', -2.5)]"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def contents(name="study.db"):
    return repr([(*told.params.values(), told.value) for told in pt.Study(name).history])


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        EUROPEAN.encode(),
        f"sep=;\n{EUROPEAN}".replace("1234,5", "1.234,5").encode(),
        EUROPEAN.replace(";", "\t").replace("1234", "1\xa0234").encode("utf-16"),
        CLEAN.replace(",", ";").encode(),
        CLEAN.replace(",", "   ").replace("x", "# x").encode(),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace("1234.5", '"1,234.5"').replace("-2.5", "-0.25D+01").replace(",3,", ",3.0,").encode(),
        f'Läufe "März, x and n\n\n,,,\n{CLEAN}'.encode("cp1252"),
        CLEAN.replace("\n", "\n\n,,,\n").encode(),
        CLEAN.replace("\n", ',"a note,\nin two lines"\n')
        .replace('"a note,\nin two lines"', "note", 1)
        .encode(),
        CLEAN.upper().encode(),
        CLEAN.replace("x,", "% x [mm],").replace("value", "value (N)").replace(",", " ").encode(),
        CLEAN.replace("value\n", "value,note\n-----\n").replace("NaN", "NaN,odd").replace(",", " ").encode(),
        CLEAN.replace("x,", "x [mm],").replace("value\n", "Value (kg)\n1/s,-,,kg\n").encode(),
        CLEAN.replace("0.25", "\uff10\uff0e25").replace("-2.5", "\u22122.5").encode(),
        CLEAN.replace("value", "Objective").encode(),
        CLEAN.replace("cg,1234.5\n", "cg,1234.5\nx,n,solver,value\n").encode(),
    ],
)
def test_files_as_people_save_them(cli, init, data):
    init()
    Path("old.csv").write_bytes(data)
    assert "Imported 3" in cli("import study.db old.csv").err
    assert contents() == EXPECTED
    assert "Imported 0" in cli("import study.db old.csv").err
    assert contents() == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "5,1,cg,1", "line 5: x = 5.0 is outside"),
        (CLEAN + "0,1.5,cg,1", "line 5: n must be a whole"),
        (
            CLEAN + "0,1,gmers,1",
            'line 5: column solver: "gmers" is not one of its choices. Did you mean "gmres"',
        ),
        (CLEAN + "0,1,cg,", "line 5: column value: The cell is empty"),
        (CLEAN + "0,1,cg,3 kg", 'line 5: column value: "3 kg" is not a number'),
        (CLEAN + "0,5,1,cg,1", "line 5: It has 5 cells"),
        (CLEAN + '0,1,cg,"1', "line 5: It is not valid CSV"),
        (CLEAN + '0,1,cg,"1,234"', "could mean 1.234 or 1234"),
        (EUROPEAN.replace("1,125", "1") + "0;1;cg;1.234", 'line 5: column value: "1.234" could mean'),
        ("x\tn\tsolver\tvalue\n1\t1\tcg\t1,234", "line 2: column value"),
        ("x;n;solver;value\n1;1;cg;1.234", "could mean"),
        (CLEAN.replace("0.25,3,cg,1234.5", "1mm,3x,c,2kg"), "line 2"),
        ("x,n,solver,value\n0,1,cg,1.2.3", "not a number"),
        (CLEAN.replace("solver", "solvr"), 'line 1: No column is named after the parameter "solver". Rename'),
        (CLEAN.replace("value", "drag"), "--value-column"),
        (CLEAN.replace("value", "value,value"), "Columns 4 and 5"),
        ("0.25,3,cg,1.5", "No header"),
        ("", "No header"),
        ("0.25 3 1 1.5", "--format nomad"),
        ("x n solver value lift\n0 1 cg 2 3\n0 1 cg 30\n", "line 3: It has 4 cells"),
        ("x n solver mean drag value\n0 1 cg 2 3\n", "line 2: It has 5 cells"),
        ("x n solver value lift\n0 1 cg 2.5-3.5\n", "line 2: It has 4 cells"),
        ("  x  n  solver  value  lift\n  0  1      cg           30\n", "column value: The cell is empty"),
        ("x\tn\tsolver\t\tvalue\tlift\n0\t1\tcg\t2\t30\n", "line 2: It has 5 cells"),
        (CLEAN.replace("value", "value (x1000)"), "scale factor"),
        (CLEAN.replace("value\n", "value\nmm,,,[10^3 N]\n"), "scale factor"),
        (CLEAN + "NaN,1,cg,1", "x must be finite"),
        ("x,n,solver,value,state\n0,1,cg,1,complete\n0,2,cg,1,halfway\n", 'line 3: Its state "halfway"'),
        ("x,n,solver,value,constraint_1,constraint_2\n0,1,cg,1,1,\n", "line 2: column constraint_2"),
        ('{"evaluations": [\n{]}', "line 2: It is not valid JSON"),
        ('{"version": 99, "evaluations": []}', "Upgrade"),
        ('[{"params": {"x": 0}, "value": 1}]', "evaluation 1: The point has no value"),
        (
            json.dumps(
                [
                    {"params": {"x": 0, "n": 1, "solver": "cg"}, "value": 1, "constraints": [0] * n}
                    for n in (1, 2)
                ]
            ),
            "evaluation 2: Got 2 constraints",
        ),
    ],
)
def test_an_import_is_all_or_nothing(cli, init, text, message):
    init()
    before = Path("study.db").read_bytes()
    Path("old.csv").write_text(text)
    answer = cli("import study.db old.csv")
    assert answer.code == 1
    assert message in answer.err
    assert Path("study.db").read_bytes() == before


def test_names_that_differ_only_in_case_and_a_named_value_column(cli):
    pt.Study.create("study.db", {"r": (0, 1), "R": (0, 9)}, constraints=["mass"])
    Path("old.csv").write_text("R,MASS,drag,r\n5,-1,2,0.5\n")
    assert cli("import study.db old.csv --value-column drag").code == 0
    assert contents() == "[(0.5, 5.0, 2.0)]"
    assert pt.Study("study.db").best.constraints == (-1.0,)


@pytest.mark.parametrize(
    "text",
    [
        'n,näme,value\n"1,200",Müller,0.5',
        "n;näme;value\n1.200;Müller;0,5",
        '[{"params": {"n": "1200", "näme": "Müller"}, "value": "0.5"}]',
    ],
)
def test_thousands_in_an_integer_and_accents_stored_apart(cli, text):
    pt.Study.create("study.db", {"n": pt.Int(1, 9000), "näme": pt.Choice(["Müller", "Meier"])})
    Path("old").write_text(unicodedata.normalize("NFD", text), "utf-8")
    assert cli("import study.db old").code == 0
    assert contents() == "[(1200, 'Müller', 0.5)]"


@pytest.mark.parametrize("name", ["out.csv", "out.json"])
def test_an_export_round_trips_exactly(cli, name):
    texts = ["=1+1", "+a", "-b", "@c", "'d", "\t=e", " f ", "F", "g;=h", 'i"\r\nj', "", "é", "1,5"]
    space = {
        "value": pt.Float(1e-300, 1, log=True),
        "=id": pt.Int(-(2**62), 2**62),
        "id": pt.Float(0, 1, step=0.1),
        "text": pt.Choice(texts),
        "mixed": pt.Choice([1, "1", 1.0, True, None, (1, 2), -2.5]),
    }
    study = pt.Study.create("study.db", space, "gap1")
    shutil.copy("study.db", "copy.db")
    first, cancelled, last = study.ask(), study.ask(), study.ask()
    study.cancel(cancelled)
    study.tell(last, math.nan, reason='=HYPERLINK("x")\nsecond line')
    study.tell(first, -math.inf)
    for number, text in enumerate(texts):
        point = [0.1 / 3**number, 2**62 - number, 0.3, text, space["mixed"].choices[number % 7]]
        study.add(point, -1 / 7**number, [-0.0, math.inf])
    study.add(point, study.history[-1].value, [-0.0, math.inf])  # measured twice

    assert cli("export study.db", name).code == 0
    for _ in range(2):
        assert cli("import copy.db", name).code == 0
    assert "Imported 0" in cli("import study.db", name).err
    assert contents("copy.db") == contents()
    cli("export copy.db", f"again.{name}")
    assert Path(f"again.{name}").read_bytes() == Path(name).read_bytes()
    assert pt.Study("copy.db").ask().id == study.ask().id
    if name.endswith("json"):
        json.loads(cli("export study.db --format json").out, parse_constant=pytest.fail)
        return
    with open(name, encoding="utf-8-sig", newline="") as file:
        for cell in (cell for row in csv.reader(file) for cell in row):
            assert not cell.lstrip().startswith(("=", "+", "-", "@")) or math.isfinite(float(cell))


def test_json_of_version_1(cli, init):
    init('constraints = ["mass"]')
    assert cli("import study.db", Path(__file__).parents[1] / "data" / "evaluations-v1.json").code == 0
    study = pt.Study("study.db")
    assert (len(study.history), study.best.value, study.notes[3].reason) == (21, -1.5e-05, "The mesh folded.")


def test_a_named_objective_is_not_taken_from_a_column_with_a_usual_name(cli, init):
    init('objective = "drag"')
    Path("old.csv").write_text("x,n,solver,Drag force,cost\n0.25,3,cg,1.5,12\n")
    answer = cli("import study.db old.csv")
    assert answer.code == 1 and "--value-column" in answer.err
    assert pt.Study("study.db").history == []


def test_importing_the_result_of_an_asked_point_tells_its_trial(cli, init):
    init()
    study = pt.Study("study.db")
    trial = study.ask()
    Path("new.csv").write_text("x,n,solver,value\n{x!r},{n},{solver},2.5\n".format(**trial.params))
    assert [cli("import study.db new.csv").code for _ in range(2)] == [0, 0]
    assert [(told.id, told.value) for told in study.history] == [(trial.id, 2.5)]
    assert study.pending == []


def test_export_does_not_pass_csv_off_as_a_workbook(cli, init):
    init()
    answer = cli("export study.db results.xlsx")
    assert answer.code == 1 and "results.csv" in answer.err
    assert not Path("results.xlsx").exists()
