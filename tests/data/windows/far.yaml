replications: 30
dgp: {name: mine.py:noise}
method: {name: mine.py:far}
grid: {n: [5]}
