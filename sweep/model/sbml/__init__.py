"""Reading SBML, levels 2 and 3, into an Outline. It needs python-libsbml."""
