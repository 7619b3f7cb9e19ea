from playwright.sync_api import expect

from tests.support.clients import display_token, make_site
from tests.support.pages import sign_in
from tests.support.people import make_user


def test_the_cards_go_on_changing_under_a_reader_who_keeps_their_place(web, new_page):
    site = make_site("toyama", area_code="")
    for number in range(12):
        display_token(site, f"kiosk {number}")
    page = new_page(locale="en")
    sign_in(page, web, make_user())
    page.goto(f"{web.url}/status/")

    displays = page.locator("section", has=page.get_by_role("heading", name="Displays")).get_by_role("list")
    expect(displays.get_by_role("listitem")).to_have_count(12)
    displays.click()
    displays.evaluate("list => list.scrollTo(0, 60)")
    display_token(site, "one more")
    expect(displays).to_contain_text("one more")
    expect(displays).to_be_focused()
    assert displays.evaluate("list => list.scrollTop") == 60

    link = page.locator("#live table a")
    link.focus()
    make_site("naha", area_code="")
    expect(link).to_have_count(2)
    expect(page.get_by_role("row").filter(has_text="toyama").get_by_role("link")).to_be_focused()
    expect(page.get_by_text("out of date")).to_be_hidden()
