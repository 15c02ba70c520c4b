# The config keys that this release added. Programs rely on these, so never edit this file.
top: {}
choices:
  task=embed: {target_from: auto}
  task=predict: {annotate: false}
  data=digits: {top_genes: null, periodic: null}
  data=openml: {_name_: openml, id: '???', target: null, drop: null}
  data=simulated_cells: {without: null}
  extender=cvlp: {class_trees: true}
  extender=mode: {backend: auto}
