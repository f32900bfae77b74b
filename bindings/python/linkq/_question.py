"""A question about a link, in words or from its parts."""

from __future__ import annotations

from typing import Any, Literal, get_args

from . import _threads
from ._answer import Answer
from ._link import Limit, Link, _limit, _traffic
from ._native import Handle, Progress, constant, lib, listener, make, remade_by
from ._rates import Rates
from ._trace import Trace
from ._traffic import Flows, Traffic

Find = Literal[
    "nothing",
    "limit_bytes",
    "limit_seconds",
    "limit_packets",
    "any_limit",
    "shaper_burst",
    "policer_burst",
    "rate",
    "flows",
    "discipline",
    "sqm",
    "download_shaper",
    "upload_shaper",
    "fixed_shaper",
    "autorate",
    "threshold",
]
Way = Literal["out", "back"]


class Question(Handle):
    """A link, its traffic, the setting to be found and the goals that it must meet."""

    _type = "linkq_question"

    def __init__(
        self, link: Link, traffic: Traffic | Trace | Flows, limit: Limit = None, find: Find = "nothing"
    ) -> None:
        choice = constant("find", find, get_args(Find), "FIND_")
        self._pointer = make(Question, lib.linkq_question_new, link, _traffic(traffic), *_limit(limit), choice)._pointer
        remade_by(self, Question, link, traffic, limit, find)

    @staticmethod
    def parse(words: str, traffic: Traffic | Trace | Flows | None = None) -> Question:
        """A question from the words of `ask`. With `traffic`, they describe only the link and the goal."""
        given = None if traffic is None else _traffic(traffic)
        with listener(None).watched() as callback:
            made = make(Question, lib.linkq_question_parse, words, given, callback, None)
        return remade_by(made, Question.parse, words, traffic)

    @staticmethod
    def of(answer: Answer) -> Question:
        """The question that an answer answers."""
        return remade_by(make(Question, lib.linkq_answer_question, answer), Question.of, answer)

    def with_goal(self, name: str, target: float) -> Question:
        """The same question with one more goal, such as "loss"."""
        made = make(Question, lib.linkq_question_with_goal, self, name.replace("_", "-"), target)
        return remade_by(made, Question.with_goal, self, name, target)

    def with_option(self, name: str, value: float) -> Question:
        """The same question with one of the manual's options, such as "rtt"."""
        made = make(Question, lib.linkq_question_with_option, self, name.replace("_", "-"), value)
        return remade_by(made, Question.with_option, self, name, value)

    def with_hop(self, link: Link, limit: Limit = None, way: Way = "out") -> Question:
        """The same question with one more hop at the end of a way. Its own link is the first on the way out."""
        choice = constant("way", way, get_args(Way), "WAY_")
        made = make(Question, lib.linkq_question_with_hop, self, choice, link, *_limit(limit))
        return remade_by(made, Question.with_hop, self, link, limit, way)

    def about_hop(self, index: int, way: Way = "out") -> Question:
        """The same question about the hop that has `index` hops before it. A search finds that hop's setting."""
        made = make(Question, lib.linkq_question_about_hop, self, constant("way", way, get_args(Way), "WAY_"), index)
        return remade_by(made, Question.about_hop, self, index, way)

    def with_code(self, code: str) -> Question:
        """The same question with a code such as "20+4"; "auto" or "smpte" finds the least that meets the loss."""
        return remade_by(make(Question, lib.linkq_question_with_code, self, code), Question.with_code, self, code)

    def answer(self, progress: Progress | None = None, *, threads: int | None = None) -> Answer:
        """Finds the setting that is left open, and what happens with it, by default on all cores. Ctrl-C stops it."""
        with _threads.threads(threads), listener(progress).watched() as callback:
            lent = make(Question, lib.linkq_question_with_threads, self, *_threads.lender())
            return remade_by(make(Answer, lib.linkq_question_answer, lent, callback, None), Question.answer, self)


def _word(key: str, value: Any) -> str:
    text = ("on" if value else "off") if isinstance(value, bool) else str(value)
    if isinstance(value, Rates):
        text = value._text()
    return "{}='{}'".format(key, text.replace("\\", "\\\\").replace("'", "\\'"))


def joined(question: str, keys: dict[str, Any]) -> str:
    """A question's words with those for some keyword arguments."""
    repeated = {key: value if isinstance(value, list | tuple) else [value] for key, value in keys.items()}
    words = [_word(key, value) for key, values in repeated.items() for value in values if value is not None]
    return " ".join([question, *words])


def ask(question: str = "", traffic: Traffic | Trace | Flows | None = None, **keys: Any) -> Answer:
    """Answers a question in words, such as "rate=100Mbit load=0.9 sizes=imix", as linkq_ask does in C.

    The keys are the flags of `linkq solve`. They may also be keyword arguments, with a list for one that repeats.
    `rates` takes a `Rates`, such as `linkq.read(path, "rates").rates`.
    """
    threads = keys.pop("threads", None)
    return Question.parse(joined(question, keys), traffic).answer(threads=threads)
