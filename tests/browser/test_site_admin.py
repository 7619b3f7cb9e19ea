import pytest
from axe_playwright_python.sync_playwright import Axe
from django.conf import settings
from playwright.sync_api import expect

from forecasts.models import Site
from forecasts.sites.sheet import read_site_file


@pytest.fixture
def sites_page(web, admin_client, new_page):
    """Signed in, in Japanese, on the list of a real server."""
    Site.objects.bulk_create(
        Site(code=f"s{number:03}", name="拠点", latitude=35, longitude=139) for number in range(120)
    )
    page = new_page()
    name = settings.SESSION_COOKIE_NAME
    page.context.add_cookies([{"name": name, "value": admin_client.cookies[name].value, "url": web.url}])
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(f"{web.url}/admin/forecasts/site/")
    yield page
    assert errors == []


def assert_accessible(page):
    page.wait_for_load_state()
    result = Axe().run(page, context="#content", options={"runOnly": ["wcag2a", "wcag2aa"]})
    assert result.violations_count == 0, result.generate_report()


def test_a_site_is_placed_on_the_map(sites_page):
    page = sites_page
    assert_accessible(page)
    page.locator(".object-tools .addlink").click()
    page.get_by_label("拠点コード").fill("toyama")
    page.get_by_label("拠点名").fill("富山工場")
    expect(page.locator("#site-map canvas")).to_be_visible()

    page.get_by_label("緯度").fill("36.6953, 137.2113")
    page.get_by_label("緯度").blur()
    expect(page.get_by_label("経度")).to_have_value("137.2113")
    expect(page.get_by_title("拠点の位置")).to_be_visible()

    box = page.locator("#site-map").bounding_box()
    page.locator("#site-map").click(position={"x": box["width"] / 2 + 91, "y": box["height"] / 2})
    page.get_by_label("設備を止める").check()
    assert_accessible(page)
    page.get_by_role("button", name="保存して編集を続ける").click()
    expect(page.locator(".site-facts")).to_contain_text("仮定")

    site = Site.objects.get(code="toyama")
    # At zoom 8, 91 pixels are half a degree of longitude.
    assert (site.latitude, site.longitude) == pytest.approx((36.695, 137.711), abs=0.02)
    assert site.profile == "machine"


def test_all_sites_are_changed_at_once(sites_page):
    page = sites_page
    page.locator("#action-toggle").check()
    page.locator(".actions .question a").click()
    page.locator("[name=action]").select_option(label="設定をまとめて変更")
    page.locator("[name=index]").click()
    page.wait_for_load_state()
    page.get_by_role("checkbox", name="訓練報を受ける").check()
    page.get_by_role("button", name="変更する").click()
    expect(page.locator(".errornote")).to_be_visible()
    expect(page.locator("#id_min_intensity")).to_be_hidden()
    page.wait_for_load_state()

    page.get_by_role("radio", name="受ける", exact=True).check()
    page.get_by_label("訓練報を受ける期限").fill("2090-09-01T17:00")
    page.get_by_role("checkbox", name="震度のしきい値").check()
    page.locator("#id_min_intensity").select_option(label="5弱")
    assert_accessible(page)
    page.get_by_role("button", name="変更する").click()
    expect(page.locator(".messagelist")).to_contain_text("120 拠点を変更しました")
    changed = {"min_intensity": "5-", "accept_training": True, "accept_training_until": "2090-09-01T08:00Z"}
    assert Site.objects.filter(**changed).count() == 120


def test_an_export_is_imported_again_after_a_preview(sites_page, tmp_path):
    page = sites_page
    with page.expect_download() as download:
        page.get_by_role("link", name="xlsx に書き出す").click()
    path = tmp_path / download.value.suggested_filename
    download.value.save_as(path)
    assert len(read_site_file(path)) == 120

    Site.objects.filter(code="s007").update(name="誤り")
    page.get_by_role("link", name="ファイルから取り込む").click()
    assert_accessible(page)
    page.get_by_label("CSV または xlsx").set_input_files(path)
    page.get_by_role("button", name="内容を確認する").click()
    expect(page.locator(".site-table")).to_contain_text("拠点名: 誤り → 拠点")
    assert_accessible(page)
    page.get_by_role("button", name="この内容で取り込む").click()
    expect(page.locator(".messagelist")).to_contain_text("追加 0、変更 1、変更なし 119")
