"""The package as its users meet it, with no frames."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta, timezone
from datetime import time as clock
from decimal import Decimal
from pathlib import Path

import pytest

import tertium
from tertium import Program, Truth

pytestmark = pytest.mark.filterwarnings("error")

SOURCES = """
#decl claim(source: text, person: text, city: text).
#key claim(person).
resident(P, K) :- claim(_, P, C), city(C, K).
#show resident/2.
"""
TABLES = {
    "claim": [("bank", "ann", "oslo"), ("shop", "ann", "bergen"), ("bank", "bo", "lund"), ("shop", "bo", "oslo")],
    "city": [("oslo", "norway"), ("bergen", "norway"), ("lund", "sweden")],
}
ENDLESS = "#defined go/0. n(1..13). h(1..12). { in(P, H) : h(H) } = 1 :- n(P), go. :- in(P, H), in(Q, H), P < Q."


def command(*arguments):
    script = Path(sys.executable).with_name("tertium")
    return subprocess.run([script, *arguments], capture_output=True, text=True, check=False)


def test_a_program_runs_again_on_other_rows():
    program = Program(SOURCES)
    answers = program.run(TABLES)
    assert list(answers["resident"]) == [
        (("ann", "norway"), Truth.TRUE),
        (("bo", "norway"), Truth.INDEFINITE),
        (("bo", "sweden"), Truth.INDEFINITE),
    ]
    assert answers.truth("resident", "ann", "sweden") is Truth.FALSE
    assert len(program.run({**TABLES, "claim": iter(TABLES["claim"][:1])})["resident"]) == 1
    with pytest.raises(KeyError, match="resident/2"):
        answers.truth("resident", "ann")


def test_an_indefinite_truth_is_no_boolean():
    assert (bool(Truth.TRUE), bool(Truth.FALSE)) == (True, False)
    with pytest.raises(TypeError):
        bool(Truth.INDEFINITE)


def test_every_kind_of_value_comes_back():
    row = (
        None,
        -(2**63),
        Decimal("0.1234567890123456789"),
        date(1, 1, 1),
        clock(1, 2, 3, 4),
        datetime(2024, 2, 29, 5),
        "ü",
    )
    given = (*row, 0.1, float("nan"), True, datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=2))), Decimal("1E+3"))
    answers = Program("#show p/12.").run({"p": [given]})
    assert list(answers["p"]) == [((*row, Decimal("0.1"), None, "true", datetime(2023, 12, 31, 22), 1000), Truth.TRUE)]


@pytest.mark.parametrize(
    ("table", "error"),
    [
        ([(2**63,)], tertium.ProgramError),
        ([(1, 2)], tertium.ProgramError),
        ([([],)], TypeError),
        (["a"], TypeError),
        (7, TypeError),
    ],
)
def test_a_bad_table_is_refused(table, error):
    with pytest.raises(error):
        Program("#show p/1.").run({"p": table})


def test_options_and_files(tmp_path):
    (tmp_path / "p.dl").write_text("#const n = 1. a(X) | b(X) :- e(X), X < n. :~ a(X). [X@2] :~ b(X). [1.5@2, X]")
    (tmp_path / "e.csv").write_text("x\n1\n2\n7\n")
    program = Program.from_files(tmp_path / "p.dl", constants={"n": 5}, facts=tmp_path, workers=1, semantics="gcwa")
    assert program.run().cost == [(Decimal("2.5"), 2)]
    with pytest.raises(ValueError, match="gcwa"):
        Program("a.", semantics="none")


def test_errors_and_warnings_read_as_the_commands_do(tmp_path):
    path = tmp_path / "p.dl"
    for text, error in (("p(X).", tertium.ProgramError), ("a | b. :- a. :- b.", tertium.Inconsistent)):
        path.write_text(text)
        with pytest.raises(error) as raised:
            Program.from_files(path).run()
        assert str(raised.value).strip() == command("run", path).stderr.strip()
    path.write_text("p(X) :- q(X).")
    with pytest.warns(tertium.TertiumWarning) as warned:
        Program.from_files(path).run()
    assert [(str(it.message).strip(), it.filename) for it in warned] == [
        (command("run", path).stderr.strip(), __file__)
    ]


def test_a_database_follows_its_commits_and_keeps_them(tmp_path):
    with Program(SOURCES).live(TABLES, store=tmp_path / "kept") as database:
        before = database.answers()
        assert len(database.worlds(limit=3)) == 2
        assert ("resident", ("ann", "norway")) in database.worlds(limit=1)[0]
        explanation = database.why("resident(bo, norway)")
        assert str(explanation).startswith("resident(bo, norway) is indefinite")
        assert json.loads(explanation.to_json())["truth"] == "indefinite"
        assert "<details" in explanation._repr_html_()
        assert database.commit(remove={"claim": [("shop", "bo", "oslo")]}) == [
            tertium.Change("resident", ("bo", "norway"), Truth.FALSE, Truth.INDEFINITE),
            tertium.Change("resident", ("bo", "sweden"), Truth.TRUE, Truth.INDEFINITE),
        ]
        with pytest.raises(tertium.Inconsistent):
            database.commit(insert=":- resident(ann, norway).")
        assert (len(before["resident"]), len(database.answers()["resident"])) == (3, 2)
    with pytest.raises(tertium.Error, match="closed"):
        database.answers()
    with Program(SOURCES).live(TABLES, store=tmp_path / "kept") as database:
        assert list(database.ask("resident(bo, K)")) == [(("sweden",), Truth.TRUE)]


def test_any_thread_may_use_a_database():
    with Program("#defined p/1. #show p/1.").live() as database, ThreadPoolExecutor(4) as pool:
        changed = list(pool.map(lambda number: database.commit(insert={"p": [(number,)]}), range(40)))
        assert [changes[0].row for changes in changed] == [(number,) for number in range(40)]
        assert len(database.ask("p(X)")) == 40


def test_a_timeout_is_a_limit():
    with pytest.raises(tertium.LimitReached):
        Program(ENDLESS + "go.").run(timeout=0.1)


def test_ctrl_c_stops_a_commit_which_changes_nothing():
    def interrupt():
        # This thread runs at all only if the commit has let go of the interpreter.
        time.sleep(0.3)
        os.kill(os.getpid(), signal.SIGINT)

    with Program(ENDLESS).live(timeout=60) as database:
        threading.Thread(target=interrupt).start()
        with pytest.raises(KeyboardInterrupt):
            database.commit(insert={"go": [()]})
        assert list(database.ask("go")) == []
        assert len(database.commit(insert={"n": [(14,)]})) == 1


def test_a_relation_shows_as_a_table_of_its_first_rows():
    relation = Program('p(1..50, "<b>").').run()["p"]
    assert repr(relation).startswith("p: the first 20 of 50 rows")
    assert relation._repr_html_().count("<td>&lt;b&gt;</td>") == 20
