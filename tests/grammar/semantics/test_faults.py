"""A tag's faults are told with their line: syntax errors beforehand, and the rest as it runs."""

import pickle

import pytest

from hearline.grammar import SemanticError, limits, load_grammar
from hearline.grammar.review import failing_tags
from hearline.grammar.semantics.faults import without_callers_words

HEAD = "#ABNF 1.0 UTF-8;\nlanguage en-US;\nroot $r;\n"


@pytest.mark.parametrize("tag", ["out = (1;", "out = 1; return;", "out = 1}); (function () {"])
def test_a_syntax_error_is_found_off_the_path_and_the_rest_still_works(tag):
    grammar = load_grammar(HEAD + f"$r = yes {{out = 1;}}\n| no {{!{{ {tag} }}!}};", uri="g")
    (fault,) = failing_tags(grammar)
    assert grammar.warnings == (fault,)
    assert str(fault).startswith("g, line 5: a tag will fail: SyntaxError")
    assert grammar.interpret(["yes"]).meaning == 1
    with pytest.raises(SemanticError, match="line 5: a tag failed: SyntaxError"):
        grammar.interpret(["no"])


def test_checking_runs_nothing_and_leaves_nothing_behind():
    tags = ["for (;;) out = 1;", "var Function = 1; out = 2;", "let a = 1; out = a;", "let a = 2; out = a;"]
    assert failing_tags(load_grammar(HEAD + "$r = a " + " ".join(f"{{{tag}}}" for tag in tags) + ";")) == []


def test_gsl_commands_are_not_taken_for_scripts():
    grammar = load_grammar(";GSL2.0\n.Main (A:a A:b) {<n add($a $b)>}\nA one {return(add(1 0))}")
    assert grammar.interpret(["one one"]).meaning == {"n": 2}
    assert failing_tags(grammar) == []


def test_the_faults_are_bounded():
    options = " | ".join(f"a {{out = ({number};}}" for number in range(limits.WARNINGS + 1))
    assert len(failing_tags(load_grammar(f"{HEAD}$r = {options};"))) == limits.WARNINGS


@pytest.mark.parametrize(
    ("source", "line"),
    [
        (HEAD + "$r = secret {throw new Error(meta.current().text);};", 4),
        (";GSL2.0\n.R secret {<n div(1 0)>}", 2),
    ],
)
def test_a_failure_can_be_told_by_its_place_alone(source, line):
    with pytest.raises(SemanticError) as raised:
        load_grammar(source, uri="http://user:word@host/g?pin=1").interpret(["secret"])
    told = without_callers_words(pickle.loads(pickle.dumps(raised.value)))
    assert told.endswith(f"line {line}: the grammar's semantic tags failed")
    assert not any(each in told for each in ("secret", "word", "pin=1"))
