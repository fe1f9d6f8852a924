"""A user at a browser, in the words that the screens use."""

import json
import re

from playwright.async_api import expect

PASSWORD = "twelve characters"
MARKUP = "<img src=x onerror=\"document.title='run'\">"
PATIENCE_MS = 30_000
expect.set_options(timeout=PATIENCE_MS)


class Visitor:
    def __init__(self, page):
        self.page, self._selected = page, None

    async def sign_in(self, username, password=PASSWORD):
        await self.page.goto("/sign-in")
        await self.sign_in_here(username, password)

    async def sign_in_here(self, username, password=PASSWORD):
        await self.page.get_by_label("Username").fill(username)
        await self.page.get_by_label("Password").fill(password)
        async with self.page.expect_navigation():
            await self.page.keyboard.press("Enter")

    async def open(self, title):
        await self.page.locator("nav").get_by_role("link", name=title, exact=True).click()
        await expect(self.page.locator("h1")).to_have_text(title)
        await self.is_connected()

    async def is_connected(self):
        await self.page.wait_for_function("window.did_handshake")

    @property
    def dialog(self):
        return self.page.locator(".dialog").last

    def panel(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def rows(self, panel, *texts):
        """The rows that have a cell with each of the texts."""
        rows = (self.panel(panel) if isinstance(panel, str) else panel).locator(".ag-row")
        for text in texts:
            rows = rows.filter(has=self.page.get_by_text(text, exact=True))
        return rows

    async def sees_row(self, panel, *texts):
        await expect(self.rows(panel, *texts).first).to_be_visible()

    async def select(self, panel, *texts):
        await self.sees_row(panel, *texts)
        await self.rows(panel, *texts).first.locator(".ag-cell").first.click()
        key = await self.rows(panel, *texts).first.get_attribute("row-id")
        self._selected = self.rows(panel).and_(self.page.locator(f"[row-id={json.dumps(key)}]"))

    async def sees(self, text):
        await expect(self.page.get_by_text(text).first).to_be_visible()

    async def press(self, label):
        """The selected row's button, if it has one of that name."""
        own = self._selected and self._selected.get_by_role("button", name=label, exact=True)
        if own and await own.count():
            await own.click()
        else:
            await self.page.get_by_role("button", name=label, exact=True).last.click()

    async def type(self, *keys):
        for key in keys:
            if key in ("Tab", "Enter", "Delete", "Escape") or key.startswith(("Arrow", "Control+")):
                await self.page.keyboard.press(key)
            else:
                await self.page.keyboard.type(key)

    def _field(self, label):
        labelled = self.page.locator(
            ".q-field__label", has_text=re.compile(f"^{re.escape(label)}$".replace("/", r"\/"))
        )
        return self.page.locator(".q-field", has=labelled).last

    async def fill(self, values):
        for label, value in values.items():
            await self._field(label).locator("input, textarea").fill(value)

    async def choose(self, label, *options):
        await self._field(label).locator(".q-select__dropdown-icon").click()
        for option in options:
            if await (search := self._field(label).locator("input.q-field__input")).count():
                await search.fill(option)
            await self.page.get_by_role("option", name=option, exact=True).click()
        await self.page.locator("h2").last.click()
        await expect(self.page.get_by_role("listbox")).to_have_count(0)

    async def submit(self, button, verb, values):
        """Opens a form, fills it in, and waits for it to be accepted."""
        await self.press(button)
        await expect(self.dialog).to_be_visible()
        await self.fill(values)
        await self.finish(verb)

    async def finish(self, verb):
        await self.dialog.get_by_role("button", name=verb, exact=True).click()
        await expect(self.page.locator(".dialog").get_by_role("button", name=verb, exact=True)).to_have_count(0)

    async def close_dialog(self):
        await self.press("Close the dialog")
        await expect(self.page.locator(".dialog")).to_have_count(0)

    async def upload(self, name, text):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": text.encode()}
        await self.dialog.locator("input[type=file]").set_input_files(file)

    async def save(self, label, folder):
        """Presses a button that downloads a file, and keeps that under the name that the site gives it."""
        async with self.page.expect_download() as saving:
            await self.press(label)
        download = await saving.value
        await download.save_as(path := folder / download.suggested_filename)
        return path
