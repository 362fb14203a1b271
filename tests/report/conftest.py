import pytest

from tests.browsers import WINDOW, chromium


@pytest.fixture(scope="module")
def page():
    with chromium() as browser:
        yield browser.new_page(viewport=WINDOW, offline=True)


@pytest.fixture
def visit(page, tmp_path):
    """Opens HTML from a file; the test fails if it fetches anything or its script fails."""
    path, trouble = tmp_path / "page.html", []
    listeners = {
        "request": lambda request: request.url == path.as_uri() or trouble.append(request.url),
        "pageerror": lambda error: trouble.append(error),
        "console": lambda message: trouble.append(message.text),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def visit(html):
        path.write_text(html, encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield visit
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert not trouble
