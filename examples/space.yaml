gain: {type: float, low: 0, high: 10}
rate: {type: float, low: 1e-5, high: 1e-1, log: true}
taps: {type: int, low: 1, high: 8}
mode: {type: choice, options: [soft, hard]}
