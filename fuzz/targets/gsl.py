"""Nuance GSL: reading, compiling, and running the commands of a sentence."""

from contextlib import suppress

from fuzz.targets import Target
from fuzz.targets.grammar import fetch, try_a_sentence
from hearline.grammar import GrammarError, SemanticError, load_grammar

MENU = b"""
.Main [ [sales dtmf-1]~0.7 {<dept sales>} (?tech~0.2 support) {<dept "help desk"> <said $string>}
  (dtmf-star dtmf-?) {<to.key 0>} <builtin:grammar/boolean>:b {<yes $b>}
  <http://grammars.test/other#yes> ]"""
NUMBERS = b"""
Order:public ( *um Count:n ?(and Count:m) List:all )
  {<n add(mul($n 10) neg($m))> <all $all> <one first($all)>}
Count [ one {return(1)} two {return(div(4 2))} ] ; a comment
List [ (Item:i List:rest) {return(insert-begin($rest $i))} +Item {return(($return.name))} ]
Item "iced tea" {return([<name strcat(t $string)> <size (1 2)>])}"""


def run(data: bytes) -> None:
    with suppress(GrammarError, SemanticError):
        try_a_sentence(load_grammar(b";GSL2.0" + data, uri="http://grammars.test/main", fetch=fetch), data)


SEEDS = [MENU, NUMBERS, b" [yes no]"]
FUNCTIONS = [b"sub(", b"concat(", b"rest(", b"last(", b"insert-end(", b"NULL", b"@reject@"]
TARGET = Target(run, SEEDS, [*dict.fromkeys(b" ".join(SEEDS).split()), *FUNCTIONS], hang_seconds=120)
