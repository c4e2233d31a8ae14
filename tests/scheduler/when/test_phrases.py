"""Phrases and their meanings: our own tables, the public corpus, and the documentation."""

import re
from pathlib import Path

import pytest

from tests.scheduler.when import corpus, examples
from tests.shared import ROOT, shared_file

TABLES = sorted(Path(__file__).with_name("phrases").glob("*.txt"))
# A row of a table in the documentation: an optional language, a phrase, its meaning, its message.
DOCUMENTED = re.compile(r"^\|(?: (\w\w) \|)? `(.+?)` \| (.+?) \|(?: (.+?) \|)?$", re.MULTILINE)


def misread(table):
    results = ((example, examples.meaning_of(example)) for example in table)
    return {example.text: found for example, found in results if found != example.meaning}


@pytest.mark.parametrize("path", TABLES, ids=lambda path: path.stem)
def test_each_phrase_means_what_its_table_says(path):
    assert misread(examples.load(path)) == {}


def test_the_public_corpus_is_read_as_labelled():
    rows = corpus.load(shared_file("when/phrases.jsonl"))
    assert [row["text"] for row in rows if corpus.verdict(row) != "right"] == []


def test_each_example_in_the_documentation_is_true():
    page = (ROOT / "docs/phrases.md").read_text("utf-8")
    table = [
        examples.Example(
            text.replace("\\|", "|"),
            examples.context_at(language=language or "en"),
            re.sub(r"^asks.*", "ask", meaning)
            .replace("refused: ", "refuse ")
            .replace("; first ", " @ ")
            + (f" // {message}" if message else ""),
        )
        for language, text, meaning, message in DOCUMENTED.findall(page)
    ]
    assert len(table) == len(re.findall(r"^\|( \w\w \|)? `", page, re.MULTILINE)) > 15
    assert misread(table) == {}
