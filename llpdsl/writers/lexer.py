"""Syntax colours for .llp. Pygments finds this through an entry point, and so do Sphinx, MkDocs and Rich."""

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

_SECTIONS = "sets input shared var init always forbidden advance ensure require output"
_KEYWORDS = "if then else exists forall for all of by initially because rising falling positive symmetric"
_TYPES = "int real number bool boolean list array"
# Not imported from the checker: Pygments loads this file whenever it looks for any lexer.
_BUILTINS = (
    "min max sum count sort argmin argmax len abs position cycles overdemanded assignment base constrained "
    "acyclic cheapest forest greatest lottery path workday workdays ceil floor gcd"
)


def _any_of(names: str) -> words:
    return words(names.split(), suffix=r"\b(?!')")


class LlpLexer(RegexLexer):
    name = "LLP"
    aliases = ["llp"]
    filenames = ["*.llp"]
    tokens = {
        "root": [
            (r"\s+", Whitespace),
            (r"(//|#).*", Comment.Single),
            (r""""[^"\n]*"|'[^'\n]*'|“[^”\n]*”|‘[^’\n]*’|"[^"\n{]*\{[^"]*\}[^"\n}]*["]""", String),
            (r"[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?", Number),
            (_any_of(_SECTIONS), Keyword.Declaration),
            (_any_of(_KEYWORDS), Keyword),
            (_any_of(_TYPES), Keyword.Type),
            (_any_of("true false none inf maxint"), Keyword.Constant),
            (_any_of("and or not in div mod"), Operator.Word),
            (_any_of(_BUILTINS), Name.Builtin),
            (r"[∃∀]", Keyword),
            (r"∞", Keyword.Constant),
            (r"[^\W\d]\w*'*", Name),
            (r":=|=>|\.\.|&&|\|\||[=!<>]=?|[-+*/^∧∨¬∈∉≤≥≠⇒≡−×∗]", Operator),
            (r"[()\[\]{},;:|]", Punctuation),
            (r".", Text),
        ]
    }
