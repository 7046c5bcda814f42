"""The Python API, used in the ways that its documented examples are not."""

import pytest

from failoverlab import start_lab
from failoverlab.errors import InputError


@pytest.mark.lab
def test_names_in_any_case_and_no_verdict_from_a_lab_that_is_kept_failed():
    with start_lab(platform="FRR") as lab:
        assert lab.path("Outbound") == ("PC1", "GATE", "ISP1", "ISP0", "PC0")
        with lab.failed("link-down", "ISP2"):
            with pytest.raises(InputError, match="before or after the `failed` block"):
                lab.check("no-transit")
            with pytest.raises(InputError, match="before or after the `failed` block"):
                lab.trial("link-down")
