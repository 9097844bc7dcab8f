"""Questions about the data that only the user can answer, and the options that answer them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lifezoo.common.errors import DataError
from lifezoo.common.wording import as_typed, option, spelled

type Options = Mapping[str, Any]
"""Keywords of `read`. Those that may be repeated hold lists."""

NOT_OF_REPAIRS = (
    "lower",
    "upper",
    "left_censored",
    "limit",
    "at_risk",
    "rounded",
    "warranty",
    "mode",
    "profile",
)
"""The keywords of `read` that mean nothing for repairs."""

_MOST_QUESTIONS = 6


class Choice(NamedTuple):
    """One answer to a question: what it means, and the options that say so."""

    meaning: str
    options: Options
    outcome: str = ""
    """The units and failures that the data then have, or why they are then refused."""


class Question(NamedTuple):
    """A doubt, and its possible answers with the likeliest first."""

    text: str
    choices: Sequence[Choice]

    def __str__(self) -> str:
        lines = [self.text]
        for number, choice in enumerate(self.choices, start=1):
            lines.append(f"  {number}. {choice.meaning}: {spelled(choice.options)}")
            lines += [f"     {choice.outcome}"] * bool(choice.outcome)
        return "\n".join(lines)


class QuestionError(DataError):
    """Data that can be read in several ways. The message holds all the `questions`."""

    def __init__(self, message: str, questions: Sequence[Question] = ()) -> None:
        super().__init__(message)
        self.questions = questions


def ask(text: str, *choices: Choice) -> QuestionError:
    """The error that puts one question."""
    return _asking([Question(text, choices)])


def _asking(questions: Sequence[Question], last_words: str = "") -> QuestionError:
    return QuestionError("\n\n".join([*map(str, questions), last_words]).strip(), questions)


def settled[T](read: Callable[[Options], tuple[T, Sequence[Question]]], options: Options) -> T:
    """What `read` makes of the options if it has no doubt, or else an error with all its questions.

    `read` gives a result with its doubts, or raises a question without which it cannot go on. It
    is then run again with the likeliest answer, to find the questions that would follow.
    """
    result, asked = _followed(read, options)
    if not asked:
        if isinstance(result, DataError):
            raise result
        return result
    questions = []
    for question, assumed in asked[:_MOST_QUESTIONS]:
        choices = []
        for choice in question.choices:
            # An option that was given already is not given again, nor overruled.
            new = {key: value for key, value in choice.options.items() if _is_open(assumed, key)}
            outcome = _followed(read, _with(assumed, new))[0]
            said = f"Then: {outcome}" if isinstance(outcome, DataError) else str(outcome)
            choices += [Choice(choice.meaning, new, said)] * bool(new)
        questions.append(Question(question.text, choices))
    advice = as_typed("Add your answer's keywords to the call.", "")
    if asked[-1][1] is not options:
        advice += " A later question supposes the first answer to those before it."
    if any("covariates" in choice.options for q in questions for choice in q.choices):
        advice += f" To leave a column out altogether, give it as {option('ignore')}."
    raise _asking(questions, advice.strip())


def _followed[T](
    read: Callable[[Options], tuple[T, Sequence[Question]]], options: Options
) -> tuple[T | DataError, list[tuple[Question, Options]]]:
    """The result under the likeliest answers, and each question with the options that led to it."""
    asked: list[tuple[Question, Options]] = []
    while True:
        try:
            result, doubts = read(options)
        except QuestionError as error:
            (question,) = error.questions
            if any(question.text == earlier.text for earlier, _ in asked):
                return DataError(question.text), asked
            asked.append((question, options))
            if not question.choices or len(asked) == _MOST_QUESTIONS:
                return DataError(question.text), asked
            options = _with(options, question.choices[0].options)
        except DataError as error:
            return error, asked
        else:
            return result, [*asked, *((question, options) for question in doubts)]


def _is_open(options: Options, keyword: str) -> bool:
    return options.get(keyword) is None or isinstance(options[keyword], list)


def _with(options: Options, more: Options) -> Options:
    joined = dict(options)
    for key, value in more.items():
        if _is_open(options, key):
            joined[key] = [*options[key], *value] if isinstance(value, list) else value
    return joined
