# @package _global_
defaults:
  - /dgp: ar_roots
  - /method: garch
  - _self_

title: The bootstrap unit-root test for AR(2) series with GARCH(1,1) errors
description: >-
  Tables 4.1-4.10 of Zhong and Samaranayake. At 1,000 replications and the default seed they
  reproduce: the root mean square z is 0.92 over all 80 cells, and 1.06 without the 20 at r1 = 0.5,
  where both rates are at or next to 1.
replications: 1000
dgp:
  burn_in: "n"
grid:
  garch_alpha: [0, 0.5, 0.25, 0.399, 0.199, 0.7, 0.6, 0.8, 0.2, 0.4]
  garch_beta: [0, 0.4, 0.7, 0.6, 0.8, 0.25, 0.399, 0.199, 0.4, 0.2]
  r1: [1, 1, 1, 0.9, 0.9, 0.9, 0.5, 0.5]
  r2: [0.2, 0.5, 0.9, 0.2, 0.5, 0.9, 0.5, 0.2]
  n: [200]
zip:
  - [garch_alpha, garch_beta]
  - [r1, r2]

report:
  null_when: r1 == 1
  published: zhong_samaranayake
  math: true
  titles: {n: $n$, r1: $r_1$, r2: $r_2$, garch_alpha: $\alpha$, garch_beta: $\beta$}
  tables:
    - rows: [r1, r2]
      numbers:
        "4.1": {garch_alpha: 0, garch_beta: 0}
        "4.2": {garch_alpha: 0.5, garch_beta: 0.4}
        "4.3": {garch_alpha: 0.25, garch_beta: 0.7}
        "4.4": {garch_alpha: 0.399, garch_beta: 0.6}
        "4.5": {garch_alpha: 0.199, garch_beta: 0.8}
        "4.6": {garch_alpha: 0.7, garch_beta: 0.25}
        "4.7": {garch_alpha: 0.6, garch_beta: 0.399}
        "4.8": {garch_alpha: 0.8, garch_beta: 0.199}
        "4.9": {garch_alpha: 0.2, garch_beta: 0.4}
        "4.10": {garch_alpha: 0.4, garch_beta: 0.2}
