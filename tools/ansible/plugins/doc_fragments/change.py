# SPDX-License-Identifier: GPL-2.0
"""The options of every module that changes something."""


class ModuleDocFragment:
    DOCUMENTATION = r"""
options:
  reason:
    description: Why, for the history.
    type: str
  revision:
    description:
      - Fail unless the policy is at this revision, which each module returns.
      - Without it, a module that another change overtakes reads the policy again and starts over.
    type: int
notes:
  - It runs the C(lunguard) command on the server, as root. It supports check mode and C(--diff).
  - It returns C(revision), the policy's afterwards.
"""

    COORDINATOR = r"""
options:
  coordinator:
    description: The coordinator's name. The only one need not be named.
    type: str
"""
