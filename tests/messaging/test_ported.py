import io

import pytest

from messaging.ported.loading import replace_list
from messaging.ported.models import PortedNumber
from panel.errors import Refusal


def test_a_bad_first_number_is_not_taken_for_a_heading(db):
    assert replace_list(io.BytesIO(b"Lista z Orange\nNumer;Siec\n500600700;Play\n")) == 1
    with pytest.raises(Refusal, match="Row 2"):
        replace_list(io.BytesIO(b"Numer;Siec\n#N/A;Play\n600100200;Orange\n"))
    assert PortedNumber.objects.get().phone == "+48500600700"
