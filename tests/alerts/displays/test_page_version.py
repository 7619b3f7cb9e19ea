from alerts.displays.page_files import page_files


def test_the_version_follows_the_pages_own_files_only(settings, tmp_path):
    settings.STATICFILES_DIRS = [tmp_path / "static"]

    def version_with(name):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
        return page_files.__wrapped__().version

    own = ["static/display/main.js", "static/display/speech/clips.mp3", "templates/displays/display.html"]
    versions = [version_with(name) for name in own]
    assert len(set(versions)) == len(own)
    assert version_with("static/console/main.js") == versions[-1]
