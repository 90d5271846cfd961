replications: 400
dgp: {name: mine.py:noise}
method: {name: mine.py:sticks}
grid: {n: [5]}
