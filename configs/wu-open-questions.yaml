# The questions that Wu, Dohi and Okamura leave open, on every bundled count series: do Akaike
# weights beat minimum AIC, and do AICc, BIC or Burr members do better still?
name: wu-open-questions
datasets: [
  musa-sys1-daily, musa-sys2-daily, musa-sys3-daily, musa-sys4-daily, musa-sys5-daily,
  musa-sys6-daily, musa-sys14c-daily, musa-sys17-daily, musa-sys27-daily, musa-sys40-daily,
  musa-ss1a-daily, musa-ss1b-daily, musa-ss1c-daily, musa-ss2-daily, musa-ss3-daily,
  musa-ss4-daily, musa-sys2-weekly, musa-sys3-weekly, musa-sys1-hourly, tandem-1, tandem-2,
  tandem-3, tandem-4, ohba-pl1, printer-1, printer-2, printer-3, tomcat-catalina,
  tomcat-connector, tomcat-jasper, tomcat-servlets, tomcat-webapps
]
models:
  - akaike
  - min-aic
  - {model: ensemble, name: aicc, weights: aicc}
  - {model: ensemble, name: bic, weights: bic}
  - model: akaike
    name: with-burr
    members: [
      exp, gamma, pareto, trunc-normal, log-normal, trunc-logistic, log-logistic,
      trunc-ev-max, log-ev-max, trunc-ev-min, log-ev-min, burr-iii, burr-xii
    ]
  # Lyu and Nikora's rules, which the paper describes, and weights from past error.
  - {model: ensemble, name: equal, weights: equal}
  - {model: ensemble, name: median, weights: median}
  - {model: ensemble, name: prequential, weights: prequential}
  - {model: ensemble, name: past-error, weights: error}
  - {model: akaike, name: no-limit, max_total: null}
  - damped-rate
baseline: akaike
evaluation:
  origins: {fractions: [0.2, 0.35, 0.5, 0.65, 0.8]}
  horizon: rest
