"""What people bring from R, SAS, SPSS and Stata, and what a plan has for it."""

import re
from collections.abc import Collection

from sap_pipeline.errors import suggest

_MISSING = "Write missing(x), or not missing(x)."
_IN_EXPRESSIONS = (
    (r"is\.na\b|\b(sysmis|isna|isnull)\(|[=>]\s*\.(?![0-9])", _MISSING),
    (r"%in%|\bc\(|\binlist\(", 'Write x in ["a", "b"].'),
    (r"\b(ifelse|if_else|ifn)\(|^if\b", "Write 'a if condition else b'."),
    (r"<>|~=|\*\*=", "Write != for 'is not'."),
    (r"=>|=<", "Write >= or <=."),
    (r"&|\||!(?!=)|(?-i:\b(AND|OR|NOT)\b)", "Write 'and', 'or' and 'not', in small letters."),
    (r"\s(eq|ne|lt|le|gt|ge)\s", "Write == != < <= > >=."),
    (r"(?<![=!<>])=(?!=)", "Write == to compare."),
    (r"^[^(\[]*[0-9],[0-9]", "Write numbers with a decimal point, as in 0.5."),
)
_WORDS = {
    "fixed": "formula model covariates",
    "residual": "covariance correlation repeated",
    "df": "ddf ddfm",
    "where": "filter subset condition",
    "linear_mixed": "mmrm lmer lme gls lmm mixed",
    "ancova": "lm ols anova regression linear_regression",
    "summary_measure": "t_test ttest welch",
    "proportions": "chi_square chisq fisher",
    "generalised_mixed": "logistic logistic_regression glm glmm glmer poisson negative_binomial",
    "ordinal_mixed": "clm clmm polr proportional_odds",
    "rank_test": "wilcoxon mann_whitney",
    "chained": "mice fcs",
    "unstructured": "un us",
    "compound_symmetry": "cs exchangeable",
    "kenward_roger": "kr",
    "continuous": "numeric scale",
    "binary": "dichotomous",
    "nominal": "categorical factor",
}


def expression_advice(code: str) -> str:
    """For an expression that was refused, without its quoted parts. Empty if it shows no known habit."""
    return " ".join(advice for pattern, advice in _IN_EXPRESSIONS if re.search(pattern, code, re.IGNORECASE))


def word_advice(word: str, choices: Collection[str]) -> str:
    """As `suggest`, but it knows other programs' words for a key or a choice."""
    plain = re.sub(r"[\s.-]", "_", word.casefold())
    meant = [ours for ours, theirs in _WORDS.items() if ours in choices and plain in theirs.split()]
    return suggest(meant[0] if meant else word, choices)
