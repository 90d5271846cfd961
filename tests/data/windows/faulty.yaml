replications: 30
dgp: {name: mine.py:noise}
method: {name: mine.py:faulty}
grid: {n: [5]}
timeout: 10
