"""A page on which to look at recordings, listen to them and rate them."""

import vagus

VAGUS_CONTRACT = 1


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    summary = "Look at recordings and runs, listen and rate, in the browser"
    return [vagus.Declaration("serve", summary, "vagus_web._command:configure")]
