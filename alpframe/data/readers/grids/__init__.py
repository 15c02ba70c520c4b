"""Read text files and worksheets: grids of cells whose layout has to be worked out."""
