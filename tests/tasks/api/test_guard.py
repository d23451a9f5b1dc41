"""Who may call what."""

from pathlib import Path

import pytest

from tests.tasks.live.street import TOKEN, Client, live

DISPATCHER_ROUTES = [
    ("GET", "/board"),
    ("GET", "/map"),
    ("GET", "/trucks/1/link"),
    ("DELETE", "/trucks/1/link"),
    ("PUT", "/trucks/1/duty"),
    ("DELETE", "/trucks/1/stops/1"),
]
TRUCK_ROUTES = [("GET", "/trucks/2"), ("PUT", "/trucks/2"), ("POST", "/trucks/2/stops/1")]


def token_of(api, truck, method="GET"):
    address, _, token = api.ask(method, f"/trucks/{truck}/link")["url"].partition("#")
    assert address == f"{api.url}/truck/{truck}"
    return token


def test_every_route_but_health_needs_a_token(api):
    forged = "2" + token_of(api, 1)[1:]
    for header in (
        "",
        "Bearer",
        f"Basic {TOKEN}",
        f"Bearer {TOKEN}x",
        f"Bearer {forged}",
        "Bearer é".encode(),
    ):
        for method, path in DISPATCHER_ROUTES + TRUCK_ROUTES:
            answer = api.request(
                method, f"{path}?token={TOKEN}", headers={"Authorization": header}, content="{"
            )
            assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")
    assert api.get("/health", headers={"Authorization": ""}).status_code == 200


def test_a_link_works_for_its_truck_alone_until_it_is_revoked(street):
    with live(street) as api, Client(api.url, first := token_of(api, 1)) as driver:
        driver.report(1, driver.truck(1)["stop"])
        for method, path in DISPATCHER_ROUTES + TRUCK_ROUTES:
            driver.ask(method, path, {}, 403)
        other, renewed = token_of(api, 2), token_of(api, 1, "DELETE")
        driver.ask("GET", "/trucks/1", status=401)
    with live(street) as api:
        for token, truck, status in ((first, 1, 401), (renewed, 1, 200), (other, 2, 200)):
            assert (
                api.get(f"/trucks/{truck}", headers={"Authorization": f"Bearer {token}"}).status_code
                == status
            )
    stored = b"".join(path.read_bytes() for path in Path().rglob("*") if path.is_file())
    assert not any(token.encode() in stored for token in (TOKEN, first, renewed, other))


@pytest.mark.parametrize("public_url", [None, "https://trucks.example"])
def test_other_origins_are_refused(street, public_url):
    with live(street, public_url=public_url) as api:
        expected = {api.url: 200, "https://trucks.example": 200 if public_url else 403}
        expected |= {"https://other.example": 403, "null": 403, "http://127.0.0.1:1": 403}
        for origin, status in expected.items():
            answer = api.put("/trucks/1", json={"load": status // 100}, headers={"Origin": origin})
            assert (answer.status_code, "access-control-allow-origin" in answer.headers) == (status, False)
        assert api.truck(1)["load"] == 2
        assert api.ask("GET", "/trucks/1/link")["url"].startswith(f"{public_url or api.url}/truck/1#")


def test_large_and_malformed_bodies_are_refused(api):
    padded, as_json = b'{"load": 3' + b" " * 5000 + b"}", {"Content-Type": "application/json"}
    for content in (padded, iter([padded[:3000], padded[3000:]])):
        assert api.put("/trucks/1", content=content, headers=as_json).status_code == 413
    for content in (b"", b"{", b"[]", b"\xff", b'{"lat": NaN, "lon": 0}', b'{"\\ud800": 1}', b"[" * 4000):
        answer = api.put("/trucks/1", content=content, headers=as_json)
        assert answer.status_code in (400, 422)
        assert isinstance(answer.json()["detail"], str)
    assert api.truck(1)["load"] == 0


def test_pages_need_no_token_and_forbid_other_hosts(api):
    for path in ("/", "/truck/1"):
        page = api.get(api.url + path, headers={"Authorization": ""})
        assert page.headers["content-type"].startswith("text/html")
        assert "default-src 'none'" in page.headers["content-security-policy"]
    assert api.get(f"{api.url}/docs").status_code == 404


def test_only_the_latest_position_is_kept(api):
    api.correct(1, lat=30.00123, lon=-40)
    api.correct(1, lat=30.00456, lon=-40)
    assert api.board()["trucks"][0]["lat"] == 30.00456
    with api.service.state.transaction():
        assert "30.00123" not in "".join(api.service.state._db.iterdump())
