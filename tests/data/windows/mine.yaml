replications: 20
dgp: {name: mine.py:noise}
methods: {φ mean: {name: mine.py:mean}}
grid: {n: [5], N: [1, 2]}
truth: 0
files: [data]
