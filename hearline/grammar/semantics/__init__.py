"""From a parse tree to its meaning: SISR 1.0, and the dialects that came before and beside it."""

from hearline.grammar.semantics.evaluation import Evaluation, check_tags, evaluate
from hearline.grammar.semantics.instance import instance_attributes, instance_xml
from hearline.grammar.semantics.sandbox import ScriptLimits, configure, warm_up

__all__ = [
    "Evaluation",
    "ScriptLimits",
    "check_tags",
    "configure",
    "evaluate",
    "instance_attributes",
    "instance_xml",
    "warm_up",
]
