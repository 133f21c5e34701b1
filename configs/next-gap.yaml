# The next gap of Musa's system 1, as in Shinohara, Dohi and Osaki's paper on GMDH and the paper that
# sets a neural network against Jelinski and Moranda's model. Each model is refitted at each failure.
name: next-gap
datasets: [musa-sys1]
models:
  - gmdh
  - improved-gmdh
  - &network
    model: mlp
    name: network-0
    seed: 0
    window: 10
    layers: [10]
    activation: sigmoid
    optimiser: sgd
    learning_rate: 0.5
    epochs: 500
    weight_decay: 0
    transform: none
  - {<<: *network, name: network-1, seed: 1}
  - {<<: *network, name: network-2, seed: 2}
  - {<<: *network, name: network-3, seed: 3}
  - {<<: *network, name: network-4, seed: 4}
  - jelinski-moranda
  - schick-wolverton
  - moranda
  - recent-rate
baseline: recent-rate
evaluation:
  target: gaps
  origins: {start: 20, step: 1}
  horizon: 1
