import asyncio
import re
from concurrent.futures import ThreadPoolExecutor

from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.httpclient import AsyncHTTPClient

from tests.browser.sockets import SocketVisitor


def run(coroutine):
    # Playwright keeps an event loop of its own on this thread.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


def test_twenty_visitors_keep_their_own_selections_and_are_let_go(server):
    async def status_of(link):
        return (await AsyncHTTPClient().fetch(server.url + link, raise_error=False)).code

    async def visit(day):
        user = await SocketVisitor().open(server.url, "page=model&methods=raw")
        await user.read_until()
        date = f"2004-02-{day:02d}"
        await user.go(f"page=scores-time&methods=raw&area=Seattle area&start={date}&end={date}")
        seen = await user.read_until()
        assert set(re.findall(r"Seattle area on ([\d-]+)", seen)) == {date}
        return user, re.search(r"download/[\w-]+\.csv", seen)[0]

    async def crowd():
        users, links = zip(*await asyncio.gather(*map(visit, range(1, 21))), strict=True)
        assert len(set(links)) == 20
        assert {await status_of(link) for link in links} == {200}
        for user in users:
            user.close()
        # A link lapses only when everything of its visitor's has been freed.
        for _ in range(90):
            await asyncio.sleep(1)
            if (statuses := {await status_of(link) for link in links}) == {404}:
                break
        assert statuses == {404}

    run(crowd())
    assert "Traceback" not in server.new_output()


def test_one_visitors_mcmc_does_not_stall_another(server):
    async def both():
        query = "data=minas-gerais&methods=dgop[mode=mcmc,iterations=1000000,chains=16]"
        busy = await SocketVisitor().open(server.url, query)
        offer = re.search(r"go-on=[\w-]+", await busy.read_until())[0]
        await busy.go(f"{query}&{offer}")
        await busy.read_until("fc-progress")
        finished = asyncio.ensure_future(busy.read_until())
        other = await SocketVisitor().open(server.url, "date=2004-01-20")
        assert "Spatial BMA" in await other.read_until()
        assert not finished.done()
        await busy.go("page=model&methods=raw")
        assert "no coefficients" in await finished
        busy.close()
        other.close()

    run(both())


def test_a_browser_that_connects_after_its_session_has_lapsed_asks_no_cdn(server):
    async def late():
        token = generate_jwt_token(generate_session_id())
        user = await SocketVisitor().connect(server.url, token)
        await user.go("page=data&methods=raw")
        seen = user.document + await user.read_until()
        user.close()
        return re.findall(r'"url":\s*"([^"]+\.css[^"]*)"', seen)

    sheets = run(late())
    assert sheets and [url for url in sheets if "//" in url] == []
