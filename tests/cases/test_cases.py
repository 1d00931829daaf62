"""Each YAML file here is a community whose comments say what to run, and what must come out.

# run: dispatch {} --step 15min    a command line; {} is the file
# expect: cost = 1.1 ± 0.01        an expression over the summary, then =, <= or >=, then a value
# exit: 2 3                        the exit codes allowed; 0 unless given
# says: initial_soc                text that the output holds, in any letter case
"""

import ast
import json
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest


def runs():
    for case in sorted(Path(__file__).parent.glob("*.yaml")):
        blocks = re.split(r"^# run: ", case.read_text("utf-8"), flags=re.MULTILINE)[1:]
        assert blocks, f"{case.name} runs nothing"
        for number, block in enumerate(blocks, 1):
            checks = re.findall(r"^# ([a-z]+): (.+)$", block, re.MULTILINE)
            yield pytest.param(case, block.partition("\n")[0], checks, id=f"{case.stem}-{number}")


def assert_holds(expectation, summary_json):
    summary = json.loads(summary_json, object_hook=lambda content: SimpleNamespace(**content))
    expression, relation, value, margin = re.fullmatch(r"(.+) (=|<=|>=) (.+?)(?: ± (.+))?", expectation).groups()
    found, wanted = eval(expression, vars(summary)), ast.literal_eval(value)
    if isinstance(wanted, str):
        assert (found, relation) == (wanted, "=")
    elif relation == "=":
        assert found == (pytest.approx(wanted, abs=float(margin)) if margin else pytest.approx(wanted, 1e-4, 5e-4))
    else:
        assert found <= wanted if relation == "<=" else found >= wanted


@pytest.mark.parametrize(("case", "command", "checks"), list(runs()))
def test_case(case, command, checks, cli, hub):
    words = [case if word == "{}" else word for word in shlex.split(command)]
    finished = cli(*words, "--json", *([] if words[0] in ("check", "series") else ["--hub", hub]))

    assert str(finished.code) in dict(checks).get("exit", "0").split(), finished.err
    assert {"expect", "says"} & dict(checks).keys(), "the case checks nothing"
    for directive, text in checks:
        if directive == "expect":
            assert_holds(text, finished.out)
        elif directive == "says":
            assert text.lower() in (finished.out + finished.err).lower()
        else:
            assert directive == "exit"
