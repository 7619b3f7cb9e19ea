import copy

import pytest
from django import forms
from django.template import Context, Template
from django.utils.translation import override

from receivers.runtime.language import Text

NAME = Text("名前<", "Name<")


@pytest.mark.parametrize(("language", "wording"), [("ja", "名前&lt;"), ("en", "Name&lt;")])
def test_django_shows_a_text_in_the_active_language_and_escapes_it(language, wording):
    class Form(forms.Form):
        name = forms.ChoiceField(label=NAME, choices=[("a", NAME)], error_messages={"required": NAME})

    with override(language):
        assert Template("{{ text }}").render(Context({"text": NAME})) == wording
        assert Form({}).as_p().count(wording) == 3


def test_texts_join_language_by_language_and_never_unpack_into_characters():
    assert "[" + copy.deepcopy(NAME) + Text("あ", "a") + "]" == Text("[名前<あ]", "[Name<a]")
    with pytest.raises(TypeError):
        list(NAME)
