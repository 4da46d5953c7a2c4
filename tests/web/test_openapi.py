"""The OpenAPI description has every route, parameter and field. check_openapi.py tries it with schemathesis."""

import pytest
from prometheus_client import CollectorRegistry
from starlette.routing import Route

from tests.support.outside import package
from tests.web.visitors import HEADER
from tradex_core.files.reports import STATUSES
from tradex_core.runtime.settings import Settings
from tradex_web import account_api, file_api, market_api, order_api
from tradex_web.site import Site, read_description

DESCRIPTION = read_description()
OPERATIONS = {
    (method.upper(), path): operation
    for path, operations in DESCRIPTION["paths"].items()
    for method, operation in operations.items()
    if method != "parameters"
}
QUERIES = {
    ("GET", "/api/orders"): account_api.OrderQuery,
    ("DELETE", "/api/orders"): order_api.Scope,
    ("GET", "/api/fills"): account_api.FillQuery,
    ("GET", "/api/positions"): account_api.PositionQuery,
    ("GET", "/api/pnl"): account_api.PositionQuery,
    ("GET", "/api/instruments"): market_api.InstrumentQuery,
    ("GET", "/api/depth"): market_api.DepthQuery,
    ("GET", "/api/trades"): market_api.TradeQuery,
    ("GET", "/api/candles"): market_api.CandleQuery,
    ("GET", "/api/report"): file_api.Page,
    ("GET", "/api/download"): file_api.Download,
}


def test_it_has_every_public_route_parameter_and_field(exchange, visitor):
    assert visitor.get("/api/openapi.json").json == DESCRIPTION
    site = Site(Settings(data=str(exchange.data)), exchange.segment, CollectorRegistry())
    routes = [each for each in site.routes if isinstance(each, Route) and each.path.startswith("/api/")]
    public = [each for each in routes if not each.path.startswith(("/api/operator/", "/api/openapi"))]
    assert {(method, each.path) for each in public for method in each.methods - {"HEAD"}} == OPERATIONS.keys()
    for route, operation in OPERATIONS.items():
        described = {each["name"] for each in operation.get("parameters", ()) if each.get("in") == "query"}
        assert described == set(getattr(QUERIES.get(route), "__struct_fields__", ())), route
    schemas = DESCRIPTION["components"]["schemas"]
    for shape in (order_api.NewOrder, order_api.Amendment):
        assert schemas[shape.__name__]["properties"].keys() == set(shape.__struct_fields__)
    assert schemas["Upload"]["properties"].keys() == set(file_api.FIELDS)
    assert OPERATIONS["GET", "/api/report"]["parameters"][2]["schema"]["enum"] == ["", *STATUSES]


def test_answers_fit_it_and_have_no_field_that_it_lacks(alice, bob, symbol):
    jsonschema = package("jsonschema")

    def check(answer, method, path):
        schema = OPERATIONS[method, path]["responses"]["200"]["content"]["application/json"]["schema"]
        whole = {**schema, "components": DESCRIPTION["components"]}
        jsonschema.Draft202012Validator(whole).validate(answer.json)
        assert undescribed(answer.json, schema) == []

    bob.sell(symbol, 3, "2.00")
    order = {"symbol": symbol, "side": "buy", "quantity": 5, "price": 2, "tif": "gtd", "expire_time": 4 * 10**18}
    placed = alice.ask("POST", "/api/orders", order | {"client_order_id": symbol})
    check(placed, "POST", "/api/orders")
    check(alice.ask("POST", "/api/orders", {"symbol": "", "side": "", "trail": "0"}), "POST", "/api/orders")
    check(alice.upload(HEADER + b"a,Rose,1,10,1\n", "/api/preview"), "POST", "/api/preview")
    check(alice.upload(HEADER + b"a,Rose,1,10,1\n"), "POST", "/api/process")
    for method, path in OPERATIONS:
        if method == "GET" and path != "/api/download":
            query = f"?symbol={symbol}" * ("symbol" in getattr(QUERIES.get((method, path)), "__struct_fields__", ()))
            check(alice.get(path.format(id=placed.json["order"]["order_id"]) + query), method, path)
    check(alice.ask("DELETE", f"/api/orders?client_order_id={symbol}"), "DELETE", "/api/orders")


def undescribed(value, schema):
    """The names in a value for which its schema has no place."""
    parts = list(parts_of(schema))
    if isinstance(value, list):
        return [name for each in value for part in parts for name in undescribed(each, part.get("items", {}))]
    found = []
    for name, field in value.items() if isinstance(value, dict) else ():
        places = [part.get("properties", {}).get(name) or part.get("additionalProperties") for part in parts]
        found += undescribed(field, next(filter(None, places))) if any(places) else [name]
    return found


def parts_of(schema):
    if "$ref" in schema:
        yield from parts_of(DESCRIPTION["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    elif "allOf" in schema:
        for part in schema["allOf"]:
            yield from parts_of(part)
    else:
        yield schema


@pytest.mark.parametrize(("path", "allowed"), [("/api/orders", "DELETE, GET, HEAD, POST"), ("/static/a", "GET, HEAD")])
def test_a_wrong_method_is_told_every_right_one(visitor, path, allowed):
    answer = visitor.ask("PUT", path)
    assert (answer.status, answer.headers["Allow"]) == (405, allowed)
