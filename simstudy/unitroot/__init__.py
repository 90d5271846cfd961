"""The unit-root toolbox: its tests, their kernels, its DGPs, and testing a series of your own."""
