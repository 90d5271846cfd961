with open("data/scale.txt") as file:
    SCALE = float(file.read())
