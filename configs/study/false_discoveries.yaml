# @package _global_
title: The false discovery rate of Benjamini and Hochberg's procedure
description: >-
  Each replication has 100 independent z tests. The false discovery rate is then exactly q times the
  share of the nulls that are true.
replications: 10000
dgp: {name: false_discoveries.py:z_tests}
method: {name: false_discoveries.py:benjamini_hochberg}
grid:
  n: [100]
  share_null: [0.2, 0.4, 0.6, 0.8, 1]
  q: [0.05, 0.1, 0.2]
truth: q * share_null
measures:
  exceedance: false_discoveries.py:exceedance
analysis:
  robust_mcse: true  # the proportions are far from normal

report:
  titles:
    share_null: Share of true nulls
    reference: Exact
    mean_estimate: False discovery rate
    bias: Excess over exact
    mean_found: Effects found
    exceedance: P(proportion > 2q)
  tables:
    - {title: False discoveries, value: [mean_estimate, bias, exceedance, mean_found],
       rows: [q, share_null], columns: [measure]}
  figures:
    - {value: mean_estimate, x: share_null, panels: [q], reference: q * share_null}
    - {value: exceedance, x: share_null, lines: q}
