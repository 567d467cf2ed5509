"""The section that asks whether belief functions help."""

from collections.abc import Sequence

from asrexp.base.errors import counted, joined
from asrexp.base.prose import Sentence, distinct, say
from asrexp.evaluation.results import Run
from asrexp.report.pages import answers
from asrexp.report.pages.factors import Design, Effect, curves_of, scores_of
from asrexp.report.render.tables import Table
from asrexp.report.wording import AUTO, STATES, capitalised
from asrexp.tasks import ACCURACY
from asrexp.thesis.section import Section

_SUBJECTS: dict[Effect, str] = {"belief": "belief functions", "recording": "a model for each recording"}


def belief_section(runs: list[Run], designs: Sequence[Design]) -> Section:
    section = Section("Belief functions", "Do belief functions help?", runs, _set_up(designs))
    for effect in _SUBJECTS:
        section.findings.append(say(_finding(designs, effect)))
        section.answer += _extent(designs, effect)
    if growths := [design.effects["growth"] for design in designs if "growth" in design.effects]:
        if growing := [design for design in designs if design.effects.get("growth", growths[0]).significant]:
            section.answer.append(
                say(f"The effect of belief functions depended on the number of examples{_at(growing, designs)}")
            )
        else:
            section.answer.append(say("There was no sign that belief functions matter more when examples are few"))
    is_alike = len(designs) <= 2 and len({tuple(design.squares) for design in designs}) == 1
    for k, together in enumerate([designs] if is_alike else [[design] for design in designs]):
        where = "" if is_alike else f" ({together[0].name})"
        table = scores_of(together, f"factors{k}", where), "the accuracy of each combination"
        if len(together[0].squares) > 1:
            section.shown.append(
                (curves_of(together, f"factors{k}", where), "how each kind of model gains from more examples")
            )
        (section.in_appendix if len(together[0].squares) > 1 else section.shown).append(table)
    section.shown.insert(0, (_effects_table(designs), "these effects"))
    section.to_discuss = _questions(designs)
    return section


def _set_up(designs: Sequence[Design]) -> list[Sentence]:
    text = (
        "The belief HMM departs from the HMM in two ways: it uses belief functions, and it keeps a model for each "
        "training recording. To tell these apart, we trained all four combinations"
    )
    chosen = distinct(design.size for design in designs if design.systems[0].settings[STATES] == AUTO)
    fixed = distinct(design.size for design in designs if design.systems[0].settings[STATES] != AUTO)
    if not (chosen and fixed):
        sentences = [say(f"{text}, with {joined(chosen + fixed)}")]
    else:
        whose = "the size that the belief HMM's paper used, " * any("paper's size" in design.name for design in designs)
        sizes = f"We did so at {whose}{joined(fixed)}, and at a size that was chosen without the test speakers"
        sentences = [say(text), say(f"{sizes}, which came to {joined(chosen)}")]
    if any(design.is_for_these_speakers for design in designs):
        sentences.append(
            say("Too few speakers were tested for a claim about new ones, so the effects are for these alone")
        )
    return sentences


def _at(some: Sequence[Design], every: Sequence[Design]) -> str:
    """Where something holds, as in " at the paper's size"."""
    if len(some) == len(every):
        return "" if len(every) == 1 else f" at {'both sizes' if _are_two_sizes(every) else 'all settings'}"
    return f" {'at' if _are_two_sizes(every) else 'with'} {joined([design.name for design in some])}"


def _are_two_sizes(designs: Sequence[Design]) -> bool:
    return len(designs) == 2 and len({design.systems[0].settings[STATES] == AUTO for design in designs}) == 2


def _finding(designs: Sequence[Design], effect: Effect) -> str:
    subject, changes = capitalised(_SUBJECTS[effect]), []
    for verdict, verb in (("better", "raised"), ("worse", "lowered")):
        if some := [design for design in designs if design.effects[effect].verdict == verdict]:
            changes.append(f"{verb} the accuracy{_at(some, designs)}")
    if changes:
        return f"{subject} {joined(changes)}"
    if effect == "belief":
        where = ", at either size of model" if _are_two_sizes(designs) else ""
        return f"{subject} made no difference that these tests could detect{where}"
    return f"The effect of keeping {_SUBJECTS[effect]}, as the published belief HMM does, was not significant"


def _extent(designs: Sequence[Design], effect: Effect) -> list[Sentence]:
    """How large an effect is, or may still be."""
    sentences = []
    for design in (design for design in designs if design.effects[effect].significant):
        points = counted(round(100 * abs(design.effects[effect].difference)), "point")
        verb = "gained" if design.effects[effect].verdict == "better" else "cost"
        sentences.append(say(f"{capitalised(_SUBJECTS[effect])} {verb} about {points}{_at([design], designs)}"))
    if not (
        untold := [
            design for design in designs if design.effects[effect].interval and not design.effects[effect].significant
        ]
    ):
        return sentences
    possible = answers.possible([design.effects[effect] for design in untold])
    where = _at(untold, designs) if len(untold) < len(designs) else ""
    if effect == "belief":
        text = f"Belief functions had no significant effect{where}, though the data still allow {possible}"
    else:
        text = f"A model for each recording could not be told from one for each word{where}, and may bring {possible}"
    return [*sentences, say(text)]


def _effects_table(designs: Sequence[Design]) -> Table:
    rows = []
    for effect in ("belief", "recording", "growth"):
        for design in (design for design in designs if effect in design.effects):
            fewest, most, contrast = min(design.squares), max(design.squares), design.effects[effect]
            name = _SUBJECTS.get(effect) or f"change in the effect of belief functions from {fewest} to {most} examples"
            cells = [*answers.difference_cells(contrast, ACCURACY), answers.p_text(contrast.p_value)]
            rows.append([capitalised(name), capitalised(design.name) or "–", *cells])
    examples = {max(design.squares) for design in designs}
    amount = f", with {counted(max(examples), 'example')} per word" if len(examples) == 1 and all(examples) else ""
    caption = f"The effect of each change on the accuracy, in percentage points{amount}."
    caption += " Each is the mean over both sides of the other change."
    header = ["Change", "Size" if _are_two_sizes(designs) else "Setting", "Effect", "95% interval", "p"]
    return Table("effects", f"{caption} {answers.CORRECTED}", header, rows)


def _questions(designs: Sequence[Design]) -> list[str]:
    verdicts = {design.effects["belief"].verdict for design in designs}
    if "better" in verdicts:
        return ["Belief functions helped. What is it about these words or these speakers that suits them?"]
    return [
        "The belief HMM was published with a large lead over the HMM, and none was found here. How do your corpus and "
        "your HMM differ from that paper's, and would a gain as large as the intervals allow matter in practice?"
    ]
