"""The YAML parser's errors, in the user's words."""

import re

import yaml

_ALIGN = "Start keys that belong together in the same column, and indent them further than their heading."
_GENERAL = "Check the indentation and brackets, and put text that holds : # { } [ ] or * in quotes."


def explain_syntax(error: yaml.MarkedYAMLError, text: str) -> tuple[int, str, str]:
    """The line's number, the fault and its fix. The parser often notices a fault only on a later line."""
    lines, problem = text.split("\n"), error.problem or ""
    found = error.problem_mark.line if error.problem_mark else 0
    began = error.context_mark.line if error.context_mark else found
    line = lines[found] if found < len(lines) else ""
    if "could not find expected ':'" in problem:
        return began + 1, "this line is not 'key: value'", "Put a colon and a space after the key."
    if "escape" in problem:
        return found + 1, "a backslash is not allowed in double quotes", "Write a path with /, or use 'single quotes'."
    if "undefined alias" in problem:
        return found + 1, problem, "'*name' copies what '&name' marks further up. Put other text with * in quotes."
    if error.context and "flow" in error.context and "{visit}" in line:
        return found + 1, "{visit} needs quotes here", 'Write the pattern as in "bdi_{visit}".'
    if error.context and "flow" in error.context and began < found:
        return began + 1, "a bracket that opens here is not closed", _GENERAL
    if "mapping values are not allowed" in problem and len(re.findall(r":(?: |$)", line)) > 1:
        return found + 1, "the value holds a colon", "Put the value in quotes, or give each key a line of its own."
    if "mapping values are not allowed" in problem or re.search("<block (mapping|sequence) start>", problem):
        return found + 1, "this line and the one above it do not line up", _ALIGN
    if "expected <block end>, but found '<scalar>'" in problem:
        return found + 1, "text follows a closing quote", "Put the whole value in 'single quotes'."
    return found + 1, problem, _GENERAL
