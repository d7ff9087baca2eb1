"""A served class, spoken to over its websockets."""

import asyncio
import re
from contextlib import suppress

import psutil
import pytest

from echolens.cli._commands.classroom import invitation
from echolens.dashboard._server.options import ServerOptions
from echolens.lessons._record import WRONG_CODES_AT_ONCE
from support.classes import Classroom, Line

LEARNERS, QUESTIONS = 30, 6
QUESTION = """## Question {0}
```choice
ask: Pick.
options:
  - {{text: Yes, right: true}}
  - {{text: No, feedback: Secret feedback.}}
```
"""


@pytest.fixture
def start(tmp_path):
    steps = "".join(map(QUESTION.format, range(1, QUESTIONS + 1)))
    header = "---\necholens-lesson: 1\ntitle: Quiz\ngoals: Pick\n---\n"
    (tmp_path / "quiz.md").write_text(f"{header}{steps}## Summary\n")
    return lambda *words, **options: Classroom(
        tmp_path / "data", *words, lessons=tmp_path, **options
    )


async def at_the_quiz(room, name):
    line = await Line.open(f"{room.url}/lessons?lesson=quiz")
    return line, await line.join(room.code, name)


async def answer(line, step, reply="Saved|could not be saved[^<]*"):
    """Send an answer twice, as a double click does, and give the page's reply."""
    await line.act("go", value=str(step))
    await line.expect(rf'name=\\"step\\" value=\\"{step}\\"')
    for _ in range(2):
        await line.act("answer", fields={"step": str(step), "try": "1", "option": "A"})
    return (await line.expect(reply))[0]


def kept(room):
    names = {learner.id: learner.name for learner in room.record.learners()}
    return sorted((int(names[e.learner]), int(e.place.step[-1])) for e in room.record.entries())


def test_thirty_learners_lose_and_double_nothing_when_the_server_is_killed(start):
    acknowledged, cookies = set(), {}
    everything = [(who, step) for who in range(LEARNERS) for step in range(1, QUESTIONS + 1)]

    async def work(who, line, after_each=lambda: None):
        for step in range(1, QUESTIONS + 1):
            if (who, step) not in acknowledged:
                assert await answer(line, step) == "Saved"
                acknowledged.add((who, step))
                after_each()

    async def until_killed(room):
        processes = [server := psutil.Process(room.process.pid), *server.children()]

        def kill_halfway():
            for process in processes if len(acknowledged) == len(everything) // 2 else ():
                process.kill()

        seats = await asyncio.gather(*(at_the_quiz(room, str(who)) for who in range(LEARNERS)))
        cookies.update({who: cookie for who, (_, cookie) in enumerate(seats)})
        jobs = (work(who, line, kill_halfway) for who, (line, _) in enumerate(seats))
        endings = await asyncio.gather(*jobs, return_exceptions=True)
        assert not [each for each in endings if isinstance(each, AssertionError | TimeoutError)]

    async def back(room, who):
        await work(who, await Line.open(f"{room.url}/lessons?lesson=quiz", cookies[who]))

    async def all_back(room):
        await asyncio.gather(*(back(room, who) for who in range(LEARNERS)))

    with start("--procs", "2") as first:
        asyncio.run(until_killed(first))
    assert acknowledged <= set(kept(first)) < set(everything)
    with start(port=first.port) as second:
        assert (second.code, second.link) == (first.code, first.link)
        asyncio.run(all_back(second))
        assert kept(second) == everything
        assert "Traceback" not in second.log


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs another process's limits")
def test_an_answer_that_the_disk_refuses_is_reported_and_can_be_sent_again(start):
    async def learn(room):
        (line, _), server = await at_the_quiz(room, "0"), psutil.Process(room.process.pid)
        limits = server.rlimit(psutil.RLIMIT_FSIZE)
        server.rlimit(psutil.RLIMIT_FSIZE, (1, limits[1]))
        assert "disk is full" in await answer(line, 1)
        assert ("Saved" in line.heard, "Right." in line.heard, kept(room)) == (False, False, [])
        server.rlimit(psutil.RLIMIT_FSIZE, limits)
        # The double click's second refusal may still be on its way.
        await answer(line, 1, reply="Saved")

    with start() as room:
        asyncio.run(learn(room))
        assert kept(room) == [(0, 1)]


def test_without_the_secret_no_page_or_message_gives_or_changes_anothers_work(start):
    orders = [("export", "marks"), ("ask-delete", "1"), ("delete", "1"), ("renew", "1")]
    orders += [("call", ""), ("again", ""), ("go", "99"), ("hint", "x.y"), ("run", "1")]

    async def try_everything(room):
        owner, _ = await at_the_quiz(room, "Private name")
        await answer(owner, 1)
        other, cookie = await at_the_quiz(room, "Other")
        forged = f"{cookie}; {cookie.replace('learner', 'teacher')}"
        paths = "lessons", "teacher", "teacher?key=", f"teacher?key={room.code}", "projector?key=é"
        lines = [other, await Line.open(f"{room.url}/lessons")]
        lines += [
            await Line.open(f"{room.url}/{path}".replace("é", "%E9"), forged) for path in paths
        ]
        for line in lines:
            for action, value in orders:
                await line.act(action, value=value, fields=value)
            with suppress(TimeoutError):
                await asyncio.wait_for(line.expect("never said"), 0.5)
            assert not re.search('Private name|Secret feedback|Saved|"base64"', line.heard)
        assert "Private name" in (await Line.open(room.link)).heard

        guesser = lines[1]
        for guess in range(3 * WRONG_CODES_AT_ONCE):
            await guesser.act("join", fields={"code": "WRONG", "name": "Guesser"})
            if (await guesser.expect("Too many wrong codes|not this class"))[0].startswith("Too"):
                return guess
        return None

    with start() as room:
        assert asyncio.run(try_everything(room)) >= WRONG_CODES_AT_ONCE
        assert (len(room.record.learners()), len(room.record.entries())) == (2, 1)
        assert room.record.state().calls == 0
        assert "Traceback" not in room.log
        assert "Only this computer" in room.log


def test_the_command_says_when_the_room_can_reach_it():
    assert "The room can reach" in invitation("", "", "", ServerOptions(address="0.0.0.0"))
