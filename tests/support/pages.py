from axe_playwright_python.sync_playwright import Axe

from tests.support.people import session_cookie


def sign_in(page, web, user):
    """Give the page's browser a session. It then goes wherever the test sends it."""
    name, _, value = session_cookie(user)["Cookie"].partition("=")
    page.context.add_cookies([{"name": name, "value": value, "url": web.url}])


def assert_accessible(page):
    violations = Axe().run(page).response["violations"]
    assert not violations, [
        (violation["id"], violation["help"], [node["html"][:200] for node in violation["nodes"][:3]])
        for violation in violations
    ]
