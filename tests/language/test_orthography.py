import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrexp.language.orthography import Orthography


def read(*texts, **stated):
    orthography = Orthography(**stated).fit(texts)
    return [orthography.read(text) for text in texts]


@pytest.mark.parametrize(
    "written, scored",
    [
        ("a [door slams] b (unclear) c <noise> d {breath}", "a b c d"),
        ("a ((laughs (loudly))) b ⟨uh⟩ c 【笑】 d （笑） e ⟦x y⟧", "a b c d e"),
        ("one[noise]two walk(ed) d[o]g", "one two walk dg"),
        ('a <foreign lang="en">good day</foreign> <i>b</i>', "a good day b"),
        ("a [eng]good day[/eng]", "a good day"),
        ("„ab cd“ 「ef」", "„ab cd“ 「ef」"),
        ("a ? b : c | d || e … f - g ‖", "a b c d e f g"),
        ("ሰላም፡ነው።አዎ", "ሰላም ነው አዎ"),
        ("བོད་སྐད།", "བོད སྐད"),
        ("ᚠᚢ᛫ᚦᚨ yes—no yes…no", "ᚠᚢ ᚦᚨ yes no yes no"),
        ("se\u00adven se\u200bven se\u2060ven \u202aseven\u202c se\u200dven", "seven seven seven seven seven"),
        ("دو\u200c \u200cدو می\u200cروم", "دو دو می\u200cروم"),
        ("មួយ\u200bពីរ\u200bមួយ\u200bពីរ", "មួយ ពីរ មួយ ពីរ"),
        ("bir\u200biki\u200büç", "bir iki üç"),
        ("!ui |xam ka: Ney.", "!ui |xam ka: Ney."),
    ],
)
def test_words(written, scored):
    assert read(written) == [scored]


def test_brackets_may_hold_speech_or_be_letters():
    assert read("a [b c] walk(ed) <i>d</i>", brackets="speech") == ["a b c walked d"]
    assert read("k{t d}g [cough]", letters=("{", "}")) == ["k{t d}g"]


@pytest.mark.parametrize(
    "texts, letters, scored",
    [
        (["Ney se pyE.", "YES, “Jean-Paul”!"], "", ["ney se pyE", "yes jean-paul"]),
        (["Ey Ɛy Én"], "E", ["Ey ɛy Én"]),
        (["Gba KPO"], "gb kp", ["gba kpo"]),
        (["!ui, nai?."], "! ?", ["!ui nai?"]),
        (["se?en nai?. !ui"], "", ["se?en nai? ui"]),
        (["Irmak yedi.", "ırmak İki"], "", ["ırmak yedi", "ırmak iki"]),
        (["It ış"], "", ["ıt ış"]),
        (["It is"], "", ["it is"]),
        (["ΟΔΟΣ Οδός"], "", ["οδος οδός"]),
        (["'ae ha'a a' ʻŌlelo"], "", ["'ae ha'a a' ʻōlelo"]),
        (["He said ‘go home’."], "", ["he said go home"]),
        (["ab?cd"] + ["is it?"] * 30, "", ["ab?cd"] + ["is it"] * 30),
    ],
)
def test_plain_text_leaves_letters_alone(texts, letters, scored):
    assert read(*texts, letters=tuple(letters.split()), plain=True) == scored


def test_a_script_without_spaces_is_read_by_its_characters():
    orthography = Orthography().fit(["我用 iPhone，好吗？", "一二三四", "你好 [笑] 世界"])
    assert orthography.unspaced and orthography.read("我用 iPhone 15，好吗？") == "我用iPhone 15好吗"
    assert [word.scored for word in orthography.words("好，吗")] == ["好", "吗"]
    assert not Orthography().fit(["我 很 好", "你 很 好", "我 不 好"]).unspaced


def test_letters_and_sounds():
    orthography = Orthography(("gb", "ngb", "E", "!", "a:"))
    assert orthography.letters_of("Ngbà:gbE.") == ["Ngb", "à", ":", "gb", "E", "."]
    assert orthography.sounds_of("“Gba:-Ey!”") == ("gb", "a:", "E", "y", "!")
    assert Orthography().sounds_of("¿Har’a:?") == tuple("har'a:")


PIECES = st.sampled_from(
    [*"aEIİıéẹ̀ɔ̀ßΣ한字ก่កو 7.,!?:'’‘“-|()[]<>（፡—\u200b\u200c\u200d\u00ad", "<i>", "</i>", "gb", " ", " "]
)
TEXTS = st.lists(st.lists(PIECES, max_size=14).map("".join) | st.text(max_size=8), min_size=1, max_size=3)
STATED = st.builds(
    Orthography,
    st.sampled_from([(), ("gb", "E", "!"), ("ẹ", ":")]),
    st.booleans(),
    st.sampled_from(["notes", "speech"]),
)


@settings(max_examples=400)
@given(TEXTS, STATED)
def test_reading_twice_changes_nothing(texts, stated):
    orthography = stated.fit(texts)
    for scored in map(orthography.read, texts):
        assert orthography.read(scored) == scored == " ".join(scored.split())


@settings(max_examples=200)
@given(TEXTS, STATED)
def test_composed_and_decomposed_text_agree(texts, stated):
    composed, decomposed = ([unicodedata.normalize(form, text) for text in texts] for form in ("NFC", "NFD"))
    orthography = stated.fit(composed)
    assert orthography == stated.fit(decomposed)
    for one, other in zip(composed, decomposed):
        assert orthography.read(one) == orthography.read(other)
        assert unicodedata.normalize("NFC", "".join(orthography.letters_of(other))) == one
