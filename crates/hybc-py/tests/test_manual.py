"""The listings of docs/python.md, run in order."""

import re

import pytest


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_listings_run_and_give_what_their_comments_say(root, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(root / "examples")
    monkeypatch.chdir(tmp_path)
    listings = re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL)
    names, claims = {}, []
    for listing in listings:
        exec(listing, names)
        for code, claimed in re.findall(r"^(.*)  # gives (.*)$", listing, re.MULTILINE):
            claims.append((eval(code, names), eval(claimed)))
    assert len(claims) >= 5 and [found for found, _ in claims] == [own for _, own in claims]
    assert {file.suffix for file in tmp_path.iterdir() if file.is_file()} == {
        ".svg",
        ".html",
        ".xml",
    }
