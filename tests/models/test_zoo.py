"""Names, aliases and generators."""

import pytest

import lifezoo as lz
import references
from cases import PAPERS


def test_the_zoo_holds_every_baseline_and_every_family_of_the_papers():
    assert lz.families() == [*references.BASELINES, *PAPERS]


@pytest.mark.parametrize(
    ("alias", "name", "parameters"),
    [
        ("GE", "generalized_exponential", "alpha lam"),
        ("eed", "generalized_exponential", "alpha lam"),
        ("EG", "exponentiated_gamma", "alpha lam"),
        ("MOEED", "marshall_olkin_exponential", "alpha lam"),
        ("EL", "exponential_logarithmic", "p lam"),
        ("NHE", "nadarajah_haghighi", "alpha lam"),
        ("ExED", "nadarajah_haghighi", "alpha lam"),
        ("MExED", "modified_extended_exponential", "alpha lam beta"),
        ("Birnbaum-Saunders", "birnbaum_saunders", "k scale"),
        ("marshall_olkin_weibull", "marshall_olkin_weibull", "alpha k scale"),
    ],
)
def test_names(alias, name, parameters):
    family = lz.family(alias)
    assert (family.name, " ".join(family.parameters)) == (name, parameters)


def test_generators_stack_and_number_a_repeated_parameter():
    family = lz.exponentiated(lz.marshall_olkin("weibull"))
    assert list(family.parameters) == ["alpha2", "alpha", "k", "scale"]
    reference = references.exponentiated(references.marshall_olkin(references.weibull))
    found = lz.distribution(family, alpha2=3, alpha=0.2, k=2, scale=1).logpdf(4)
    assert found == pytest.approx(
        references.logs(reference, 4, (3, 0.2, 2, 1))["logpdf"], rel=1e-12
    )


def test_a_generated_family_never_shares_a_name_with_a_different_one():
    on_any_gamma = lz.exponentiated("gamma")
    assert list(on_any_gamma.parameters) == ["alpha", "k", "lam"]
    assert on_any_gamma.name != "exponentiated_gamma"
    assert lz.family(on_any_gamma.name) is on_any_gamma


def test_a_taken_name_cannot_be_registered():
    other = lz.define_family("Weibull", {"lam": "rate"}, cumulative_hazard=lambda t, lam: lam * t)
    with pytest.raises(lz.LifezooError, match="belongs to another family"):
        lz.register(other)
