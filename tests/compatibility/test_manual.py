import re
from pathlib import Path


def test_the_manuals_python_example_prints_what_it_says(capsys):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    program, printed = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)

    exec(program, {})

    assert capsys.readouterr().out == printed
