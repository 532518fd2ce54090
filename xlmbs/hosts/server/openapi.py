"""The OpenAPI description, from the registry. Every example can be sent as it stands."""

from datetime import date
from typing import Any

from xlmbs.cells.examples import Call
from xlmbs.cells.registry import Function, Parameter
from xlmbs.cells.values import ERROR_CODES
from xlmbs.core.version import __version__
from xlmbs.functions import all_functions, find_function

Json = dict[str, Any]

_GENERAL = "Server"


def _ref(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _array(items: Json) -> Json:
    return {"type": "array", "items": items}


def _object(*required: str, **properties: Json) -> Json:
    return {"type": "object", "required": list(required), "properties": properties}


_TEXT, _NUMBER = {"type": "string"}, {"type": "number"}
_SCHEMAS = {
    "Error": _object("error", error={"enum": list(ERROR_CODES)}, message=_TEXT),
    "Cell": {
        "anyOf": [
            {"type": ["number", "string", "boolean", "null"]},
            _object("date", date={"type": "string", "format": "date"}),
            _ref("Error"),
        ]
    },
    "Value": {"anyOf": [_ref("Cell"), _array(_array(_ref("Cell")))]},
    "Argument": {"anyOf": [_ref("Value"), _array(_ref("Cell")), _ref("Call")]},
    "Arguments": {
        "anyOf": [_array(_ref("Argument")), {"type": "object", "additionalProperties": _ref("Argument")}]
    },
    "Call": _object("function", function=_TEXT, args=_ref("Arguments")),
    "Result": _object("result", result=_ref("Value"), warnings=_array(_TEXT)),
    "Job": _object(
        "id",
        "state",
        id=_TEXT,
        function=_TEXT,
        state={"enum": ["queued", "running", "done", "failed", "cancelled"]},
        progress=_NUMBER,
        doing=_TEXT,
        seconds=_NUMBER,
        result=_ref("Value"),
        error=_TEXT,
        message=_TEXT,
    ),
}


def _content(schema: Json, **more: object) -> Json:
    return {"content": {"application/json": {"schema": schema, **more}}}


def _operation(tag: str, summary: str, answer: Json, status: str = "200", **more: object) -> Json:
    failure = {"description": "422 if the function fails, else a refusal.", **_content(_ref("Error"))}
    responses = {status: {"description": "It worked.", **answer}, "default": failure}
    return {"tags": [tag], "summary": summary, "responses": responses, **more}


def _sent(value: object) -> Any:
    if isinstance(value, Call):
        return {"function": value.name, "args": list(map(_sent, value.args))}
    if isinstance(value, list):
        return list(map(_sent, value))
    return value.isoformat() if isinstance(value, date) else value


def _in_query(parameter: Parameter, example: object) -> Json:
    described = {"name": parameter.name, "in": "query", "required": not parameter.optional, "schema": _TEXT}
    if isinstance(example, Call | list):
        described["example"] = "=" + str(Call("", example))[1:-1]
    elif example is not None:
        described["example"] = str(example)
    return described | {"description": parameter.help}


def _routes_of(function: Function) -> Json:
    lines = [f"`{function.signature}`", "", function.details, ""]
    for parameter in function.parameters:
        lines.append(f"- `{parameter.name}`: {parameter.help}")
        options = parameter.options.described().values() if parameter.options else []
        lines += [f"  - `{option.name}`: {option.explanation}" for option in options]
    examples = [*function.example.args, *[None] * len(function.parameters)]
    return {
        "post": _operation(
            function.category,
            function.summary,
            _content(_ref("Result")),
            operationId=function.name,
            description="\n".join(lines),
            requestBody=_content(
                _object(args=_ref("Arguments")), example={"args": _sent(function.example)["args"]}
            ),
        ),
        "get": _operation(
            function.category,
            "The same for WEBSERVICE and Power Query: a value as text, or a table as CSV.",
            {"content": {"text/plain": {"schema": _TEXT}, "text/csv": {"schema": _TEXT}}},
            operationId=f"{function.name}_text",
            description="A value that starts with = or { is a formula or an array constant.",
            parameters=list(map(_in_query, function.parameters, examples)),
        ),
    }


def description(*, with_token: bool) -> Json:
    def example(name: str) -> Json:
        return _sent(find_function(name).example)

    job = _content(_ref("Job"))
    health = _object(
        "status", status=_TEXT, version=_TEXT, requests=_NUMBER, long_requests=_NUMBER, jobs=_NUMBER
    )
    paths: Json = {
        "/health": {"get": _operation(_GENERAL, "The release and the load.", _content(health), security=[])},
        "/calls": {
            "post": _operation(
                _GENERAL,
                "Many calls. One that fails spoils no other.",
                _content(_object("results", results=_array({"anyOf": [_ref("Result"), _ref("Error")]}))),
                requestBody=_content(
                    _object("calls", calls=_array(_ref("Call"))),
                    example={"calls": [example("CURVE_DF"), example("MBS_PRICE")]},
                ),
            )
        },
        "/jobs": {
            "post": _operation(
                _GENERAL,
                "Start any function as a job.",
                job,
                "202",
                requestBody=_content(_ref("Call"), example=example("FHJM_CALIBRATE")),
            ),
            "get": _operation(
                _GENERAL, "The jobs, newest first.", _content(_object("jobs", jobs=_array(_ref("Job"))))
            ),
        },
        "/jobs/{id}": {
            "parameters": [{"name": "id", "in": "path", "required": True, "schema": _TEXT}],
            "get": _operation(_GENERAL, "A job's progress, and its result once it has ended.", job),
            "delete": _operation(_GENERAL, "Cancel a job.", job),
        },
    }
    functions = sorted(all_functions(), key=lambda function: function.category)
    return {
        "openapi": "3.1.0",
        "info": {"title": "xlmbs", "version": __version__, "summary": "Danish callable mortgage bonds."},
        "paths": paths | {f"/functions/{function.name}": _routes_of(function) for function in functions},
        "components": {
            "schemas": _SCHEMAS,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{"token": []}] * with_token,
    }
