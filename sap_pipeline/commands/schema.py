"""The plan's JSON Schema, for plans as an editor parses them."""

from collections.abc import Callable
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from sap_pipeline.loader import WrittenPlan
from sap_pipeline.plan.descriptions import description_of
from sap_pipeline.plan.language.expressions import Expression
from sap_pipeline.plan.language.formulas import Formula

_TEXT = {"type": ["string", "number", "boolean"]}
_WORD = "any word"


def plan_schema() -> dict[str, Any]:
    schema = WrittenPlan.model_json_schema(schema_generator=_AsWritten)
    schema["properties"]["format"]["const"] = 1
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema, "title": "sap plan, format 1"}


class _AsWritten(GenerateJsonSchema):
    """The model describes a plan after its shorthands are expanded. This adds the forms that people may write."""

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        described, section = super().model_schema(schema), schema["cls"]
        for name, field in section.model_fields.items():
            if text := description_of(section, name):
                described["properties"][field.alias or name]["description"] = text
        return described

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return super().str_schema(schema) | _TEXT

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value

    def encode_default(self, dft: Any) -> Any:
        return str(dft) if isinstance(dft, Expression | Formula) else super().encode_default(dft)

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        full = super().function_before_schema(schema)
        if "json_schema_input_schema" in schema:
            return full
        # A validator that does not declare its shorthands is asked what it makes of each kind of value.
        expand: Callable[..., Any] = schema["function"]["function"]
        word, nothing, words, entry = (_tried(expand, value) for value in (_WORD, None, [_WORD], {_WORD: _WORD}))
        forms: list[JsonSchemaValue] = []
        if word == [_WORD]:
            forms.append(full.get("items", {}))
        elif isinstance(word, dict):
            forms += [self._property(full, key) for key, value in word.items() if value == _WORD][:1]
        if nothing == {}:
            forms.append({"type": "null"})
        if isinstance(words, dict) and _WORD in words:
            forms.append({"type": "array", "items": _TEXT})
        if isinstance(entry, dict) and isinstance(entry.get(_WORD), dict):
            full = full | {"additionalProperties": {"anyOf": [full["additionalProperties"], _TEXT, {"type": "null"}]}}
        return {"anyOf": [full, *forms]} if forms else full

    def _property(self, section: JsonSchemaValue, key: str) -> JsonSchemaValue:
        found: JsonSchemaValue = self.resolve_ref_schema(section).get("properties", {}).get(key, _TEXT)
        return {name: value for name, value in found.items() if name not in ("description", "default")}


def _tried(expand: Callable[..., Any], value: object) -> object:
    try:
        return expand(value)
    except (ValueError, TypeError):
        return value
