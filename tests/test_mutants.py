"""`make mutants` is slow, so this only checks that it has not gone stale."""

import pytest
from networks import ROOT
from tools.mutants import MUTANTS


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.name)
def test_each_mutant_applies_once(mutant):
    source = (ROOT / "cfmimo_lite" / mutant.file).read_text(encoding="utf-8")
    assert mutant.applied_to(source) != source
    with pytest.raises(ValueError, match="no longer applies"):
        mutant.applied_to(source.replace(mutant.right, "None"))
