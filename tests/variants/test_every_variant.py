"""Every variant gives the right value or a repair, and never a wrong value or command."""

import pytest

from custom_components.powerhouse.devices import MODELS
from custom_components.powerhouse.simulator import VARIANTS
from custom_components.powerhouse.simulator.roster import MODELS as PROTOCOLS

from . import dzzb5, nhr3800, ptq2000c, y702
from .run import RIGHT, Run

PLANS = {"dzzb5": dzzb5, "ptq2000c": ptq2000c, "nhr3800": nhr3800, "y702": y702}
USUAL = [(model, protocol, None) for model in PLANS for protocol in PROTOCOLS[model]]
OTHERS = [
    (model, protocol, variant.name)
    for model, variants in VARIANTS.items()
    for variant in variants.values()
    for protocol in variant.protocols or list(PROTOCOLS[model])[:1]
]


@pytest.mark.parametrize(("model", "protocol", "name"), [*USUAL, *OTHERS])
async def test_a_variant_does_what_the_manual_promises(yard, model, protocol, name):
    plan = PLANS[model]
    expect = plan.RESULTS[name] if name else RIGHT
    await yard.add(plan.entry(protocol, (name,) if name else ()))
    run = Run(yard, plan, expect)
    if expect.misread:
        with pytest.raises(AssertionError):
            await run.exercise()
    else:
        await run.exercise()

    if name is None:
        finding = await run.check()
        assert (finding.result, finding.variants) == ("passed", set())
    elif expect.differs:
        assert (await run.check()).result == "differs"
    elif expect.found is not None:
        finding = await run.check()
        assert (finding.result, finding.variants) == ("passed", set(expect.found))
        assert finding.variants <= set(MODELS[model].variants)
        await run.exercise()


@pytest.mark.parametrize("model", PLANS)
def test_every_variant_has_a_promise_that_covers_it(model):
    results = PLANS[model].RESULTS
    assert results.keys() == VARIANTS[model].keys()
    assert all(e.found or e.differs for e in results.values() if e.misread)
