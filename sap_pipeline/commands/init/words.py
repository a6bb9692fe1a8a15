"""The words that trials commonly use in headers and labels. Each pattern matches whole words of `spaced` text."""

import functools
import re

_BOUNDARY = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])")
Words = re.Pattern[str]


@functools.lru_cache(maxsize=2**14)
def spaced(text: str) -> str:
    """'postOp4h_pain' as 'post op 4 h pain'."""
    return " ".join(filter(None, _BOUNDARY.split(text))).casefold()


def says(text: str, words: Words) -> bool:
    return bool(words.search(spaced(text)))


def _words(*patterns: str) -> Words:
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b")


# When something was measured. These three are also parts of the patterns that split a header.
BEFORE = r"base(?:line)?|bl|pre(?:test|op)?|screen(?:ing)?|before|initial"
AFTER = r"mid|post(?:test|op)?|after|end|final|follow[_ -]?up|fu"
UNIT = r"minutes?|mins?|hours?|hrs?|h|days?|d|weeks?|wks?|w|months?|mos?|m|years?|yrs?|y"

BASELINE = _words(BEFORE, r"basval|prior|previous|prev|earlier|history|hx|entry")
LATER = _words(AFTER, rf"[1-9][0-9]* (?:{UNIT})", r"(?:day|week|month|year|t) [1-9][0-9]*")

# Who, where and when
PARTICIPANT = _words(r"u?subj\w*|participant|patient|person|(?:pat|pt|p|case|record|study) ?(?:id|no|nr|num|number)")
IDENTIFIER = _words(r"id|^(?:case|obs|no|nr|pt)$|\w+seq|name|initials")
ROW_NAMES = _words(r"^(?:row ?names?|row|index|unnamed 0)$")
SITE = _words(r"site(?:id)?|cent(?:er|re)|hospital|clinic|inst(?:itution)?|investigator|country|region")
CLUSTER = _words(
    r"(?:cluster|school|class(?:room)?|practice|village|community|ward|household|family|litter|pair)(?:id)?",
    r"therapist|counsell?or|surgeon|physician|doctor|gp|teacher|provider|facility|group",
)
VISIT = _words(r"a?visit\w*|event|time ?(?:point)?|(?:week|month|day|year)s?|wave|occasion|period|session|phase")
TIME = _words(
    r"\w*time|(?:rel|study)?(?:day|week|month|year)s?|dur(?:ation)?|date|visit\w*|period|t?(?:start|stop)|ady"
)

# Arms
ARM = _words(r"arm(?:cd)?|treat\w*|trt\w*|tx|rx|alloc\w*|randomi[sz]\w*|rand|assign\w*")
PERHAPS_ARM = _words(r"group|grp|cond(?:ition)?|intervention|therapy|drug|regimen|exposure")
CONTROL = _words(r"control\w*|ctrl?|cont|placebo|pla|plac|pbo|tau|usual|wait\w*|wl|standard|soc|sham|untreated")
PERHAPS_CONTROL = _words(
    r"^(?:0|no|n|false|p|c)$", r"^(?:no|non|not)\w*|obs\w*|conventional|routine|only|alone|saline|vehicle"
)
SEQUENCE = _words(r"seq(?:uence)?|trtseq\w*|crossover|(?:treatment|trt|drug) order")
ADHERENCE = _words(r"compl(?:y|ied|ian\w*|ier|ete[dr]?)|adher\w*|attend\w*|sessions|dose|received|drop ?out|withdr\w*")

# What was measured
OUTCOME = _words(r"outcome|endpoint|primary|resp|respon(?:se|der|ded)|result|^y$|avalc?")
PERHAPS_OUTCOME = _words(
    r"score|total|status|event|improv\w*|cured?|heal(?:ed|ing)|recover\w*|remi(?:ssion|tted)|success\w*|fail\w*",
    r"death|died|dead|mortality|surviv\w*|relapse\w*|recur\w*|infect\w*|pain|severity|symptoms?|gain|loss",
)
CHANGE = _words(r"change|p?chg|diff(?:erence)?")
COUNT = _words(r"counts?|number|episodes|events|attacks|seizures|falls|exacerbations|admissions")
BACKGROUND = _words(
    r"age\w*|sex|gender|(?:fe)?male|race\w*|ethnic\w*|educ\w*|marital|married|income|employ\w*|strat(?:um|a)|block"
)
PERHAPS_BACKGROUND = _words(r"height|weight|bmi|smok\w*|stage|risk|type")

# Times to an event
FOLLOW_UP = _words(
    r"\w*time|days|weeks|months|years|surv\w*|follow ?up|dur(?:ation)?|onset|t?stop|tt[a-z]|os|[pdre]fs|^t$"
)
STATUS = _words(r"\w*stat(?:us)?|event|delta|death|died|dead|relapsed?|recur(?:red|rence)?|fail(?:ed|ure)?|progress\w*")
CENSORING = _words(r"cens\w*|cnsr")
DEATH = _words(r"death|died|dead|deceased")
NO_EVENT = _words(r"^(?:0|n|false)$", r"no|non|not|none|never|absent|negative|alive|lived|survived|cens\w*|free")
# Grades of an ordered answer, lowest first.
GRADES = tuple(
    map(
        _words,
        (
            "none|no|never|absent|worse",
            "poor|low|slight|minimal|rarely|same|unchanged",
            "mild|some|sometimes|fair|partial",
            "moderate|medium|good|often|better|improved",
            "marked|severe|high|excellent|always|complete",
        ),
    )
)
