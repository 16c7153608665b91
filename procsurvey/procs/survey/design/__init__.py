"""What the survey procedures share: from the design statements to a sample that can be analysed.

A procedure adds `OPTIONS` to its own, plans a `DesignSpec`, and then works through `surveys`, one
for each BY group. It gets every variance method without code of its own. Start at `spec.py`, and
then `survey.py`. The statements are parsed in `language/survey/design.py`.

- Planning: `spec.py` and `varmethod.py` list the options and check them.
- The sample: `frame.py` finds the valid rows, strata and PSUs, `weighting.py` poststratifies or
  calibrates, and `domains.py` forms the domains. `step.py` holds what the BY groups share,
  and `recent_levels.py` what one step can leave to the next.
- The variance method: `methods.py` builds it, with `repweights.py`, `stages_and_ht.py` and
  `chosen_method.py`.
- Warnings: `design_checks.py`, `replicate_checks.py` and `one_psu.py`.
- Output: `output_weights.py` and `reusing_weights.py` save weights. `reported_estimates.py`,
  `one_estimate.py` and `explain.py` make the further tables, such as those of `--explain`.
"""

from procsurvey.procs.survey.design.spec import OPTIONS, DesignSpec
from procsurvey.procs.survey.design.survey import Survey, surveys

__all__ = ["OPTIONS", "DesignSpec", "Survey", "surveys"]
